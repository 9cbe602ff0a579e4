"""The crew that a row of damage names: it has the repair under way, or is to make it."""

from __future__ import annotations

from collections.abc import Collection

from pipeline.core.messages import counted, some
from pipeline.model.clock import NEVER
from pipeline.model.crews import Team
from pipeline.model.network import Network
from pipeline.model.repair import Crew
from pipeline.tabular.problems import suggestion
from pipeline.tabular.table import Row


def _advice(network: Network, row: Row, home: int) -> str:
    if not network.teams:
        return f" Name crews like '{network.crew_names[home][0]}', and check network.crews."
    names = [name for layer in network.crew_names for name in layer]
    return suggestion(row.id("crew"), names) or f" Choose from {some(names)}."


def crew_at_work(
    network: Network, row: Row, component: int, left: int, busy: Collection[Crew | None]
) -> Crew | None:
    """The crew that has a repair under way.

    It is the crew that the row names. Otherwise it is a free one, if possible of the same layer.

    Args:
        network: The network, with its crews.
        row: The row of damage, to which mistakes are reported.
        component: The number of the component under repair.
        left: The steps that the repair still takes, for which the crew must stay.
        busy: The crews that have other repairs under way.
    """
    home, part = int(network.layer_of[component]), network.components[component]
    teams = network.team_of

    def is_there(crew: Crew) -> bool:
        team = teams[crew]
        stays = team.last == NEVER or team.working_time(0, team.last) >= left
        return team.first == 1 and stays

    if typed := row.id("crew"):
        if (crew := network.find_crew(typed, home)) is None or crew in busy:
            row.fault("crew", f"{typed!r} is no crew, or is busy.{_advice(network, row, home)}")
        elif not is_there(crew):
            row.fault(
                "crew",
                f"{typed} is not there from step 1 for {counted(left, 'step')} of work. "
                "Mend its from or until.",
            )
        return crew
    for crew in sorted(teams, key=lambda crew: crew.layer != home):
        if crew not in busy and is_there(crew) and teams[crew].is_eligible_for(part):
            return crew
    advice = _advice(network, row, home)
    row.fault("crew", f"more repairs are under way than there are crews to finish them.{advice}")
    return None


def team_named(network: Network, row: Row, component: int) -> Team:
    """The team of the row's crew; or else one that never pauses."""
    crew = (
        network.find_crew(row.id("crew"), int(network.layer_of[component]))
        if network.teams
        else None
    )
    return network.team_of[crew] if crew else Team("", "")


def reserved_crew(network: Network, row: Row, component: int) -> Crew | None:
    """Without a table of crews, the column may hold names that we cannot know."""
    if not (typed := row.id("crew")):
        return None
    home = int(network.layer_of[component])
    if (crew := network.find_crew(typed, home)) is None and network.teams:
        row.fault("crew", f"{typed!r} is no crew.{_advice(network, row, home)}")
    elif crew is None:
        row.remark(f"there is no such crew, so any may take this.{_advice(network, row, home)}")
    elif not network.team_of[crew].is_eligible_for(network.components[component]):
        row.fault("crew", f"{typed} cannot repair this. Name another, or widen its can_repair.")
    return crew
