"""A work order in words: when, what is wrong, where, and which critical sites wait for it."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

from pipeline.core.messages import counted, figure
from pipeline.damage.order_wording import WHAT, WHEN, WHERE, WHO_WAITS
from pipeline.model.clock import spoken_length
from pipeline.model.components import Link, Node
from pipeline.model.network import Network
from pipeline.model.repair import Repair
from pipeline.networks.export import axes_of
from pipeline.report.plan.changes import item_changes
from pipeline.report.plan.plans import Plans
from pipeline.report.plan.schedule import line_of

DIGITS = 6  # of a coordinate, after the point
# These limits keep a row within half a page.
MOST_SITES = 5
LONGEST_OWN_TEXT = 120  # characters, of one of the user's columns
ROOM_FOR_OWN = 260  # characters, of all of them
_OF_A_PLACE = re.compile(r"(?i)addr|street|road|locat|place|where|site|town|city|district")


def middle(network: Network, part: Node | Link) -> dict[str, float]:
    """By axis, a node's coordinates or those of a link's middle. Empty if they are not known."""
    if (line := line_of(network, part)) is None:
        return {}
    x, y = ((line[0][axis] + line[-1][axis]) / 2 for axis in (0, 1))
    axes = axes_of(network, part.layer)
    x -= 360 * (axes[0] == "longitude" and x > 180)
    return dict(zip(axes, (round(x, DIGITS), round(y, DIGITS)), strict=True))


def _damage(part: Node | Link, repair: Repair) -> str:
    if repair.leak:
        # In ASCII, so that the sheet can be saved as CSV in any encoding.
        return f"Leak of {figure(repair.leak)} sq cm, still in service"
    if repair.light:
        return "Light damage, still in service"
    return "Break, out of service" if "pipe" in part.skill_names else "Out of service"


def _what_is_wrong(network: Network, repair: Repair) -> Iterator[str]:
    part = network.components[repair.component]
    yield _damage(part, repair)
    steps = repair.duration or part.duration
    length = spoken_length(steps * network.step.hours) if network.step else counted(steps, "step")
    if network.step and any(team.windows for team in network.teams):
        length = f"{figure(steps * network.step.hours)} h"  # A day would be taken for a shift.
    yield f"{'Work left' if repair.crew else 'Work'}: {length}"
    uses = dict((*part.uses, *repair.uses))
    if needs := [f"{resource} ({amount:.10g})" for resource, amount in uses.items() if amount]:
        yield f"Needs: {', '.join(needs)}"


def _coordinates(point: Mapping[str, float]) -> str:
    x, y = point.values()
    if "latitude" in point:
        return f"Lat {y:.5f}, lon {x:.5f}"
    digits = 0 if min(abs(x), abs(y)) > 10_000 else 5  # such a grid is in metres or feet
    across, up = (f"{round(value, digits):.12g}" for value in (x, y))
    return f"{'x' if 'x' in point else 'Drawing x'} {across}, y {up}"


def _own_lines(own: Mapping[str, str]) -> Iterator[str]:
    """The user's columns, as far as there is room. Those that seem to give a place come first."""
    titles = sorted(filter(own.get, own), key=lambda title: not _OF_A_PLACE.search(title))
    used = 0
    for count, title in enumerate(titles):
        line = " ".join(f"{title}: {own[title]}".split())
        if len(line) > LONGEST_OWN_TEXT:
            line = f"{line[:LONGEST_OWN_TEXT]}..."
        if (used := used + len(line)) > ROOM_FOR_OWN:
            yield f"({counted(len(titles) - count, 'more column')} in the workbook)"
            return
        yield line


def _where(network: Network, part: Node | Link, own: Mapping[str, str]) -> Iterator[str]:
    if isinstance(part, Link):
        ends = (network.node_index[part.layer, end] for end in (part.source, part.target))
        yield "From {}\nto {}".format(*(network.nodes[end] for end in ends))
    if point := middle(network, part):
        yield _coordinates(point)
    yield from _own_lines(own)


class Wording:
    """Puts the repairs of the chosen plan, and those that it leaves out, into words."""

    def __init__(self, plans: Plans) -> None:
        self._plans, self._network = plans, plans.scenario.network
        self._changes = item_changes(plans)
        self._sites_of: dict[int, list[Node]] = defaultdict(list)
        for node, items in plans.chosen.awaited.items():
            for item in items:
                self._sites_of[item].append(self._network.nodes[node])

    def _period(self, first: int, last: int, is_under_way: bool) -> Iterator[str]:
        clock = self._network.clock
        if clock.date(last):
            begins, ends = f"From {clock.said(first - 1)}", f"to {clock.said(last)}"
        elif clock.step:
            begins = f"Start after {clock.said(first - 1)}" if first > 1 else "Start now"
            ends = f"Done after {clock.said(last)}"
        else:
            begins, ends = f"From step {first}", f"to the end of step {last}"
        yield from ("Under way" if is_under_way else begins, ends)

    def _when(self, item: int | None, repair: Repair) -> Iterator[str]:
        chosen = self._plans.chosen
        if item is None or not chosen.schedule.is_made[item]:
            yield "Not in this plan"
            return
        first, last = int(chosen.schedule.start[item]), int(chosen.schedule.end[item])
        yield from self._period(first, last, bool(repair.crew))
        if pauses := chosen.pauses[item]:
            yield f"With {counted(len(pauses), 'pause')} off duty"
        if item in chosen.waits:
            yield f"Waits for {chosen.waits[item][1]}"
        if change := self._changes.get(item):
            yield "New in these orders" if change == "new" else f"Taken over {change}"

    def _who_waits(self, item: int | None) -> Iterator[str]:
        sites = [] if item is None else self._sites_of[item]
        for site in sites[:MOST_SITES]:
            yield f"{site.name} ({site.layer})" if site.name not in ("", site.id) else site.title
        if len(sites) > MOST_SITES:
            yield f"and {len(sites) - MOST_SITES:,} more"

    def cells(self, repair: Repair, own: Mapping[str, str]) -> dict[str, str]:
        """By title. `own` has the texts of the user's columns for this repair."""
        network, item = self._network, self._plans.scenario.item_of.get(repair.component)
        lines = {
            WHEN: self._when(item, repair),
            WHAT: _what_is_wrong(network, repair),
            WHERE: _where(network, network.components[repair.component], own),
            WHO_WAITS: self._who_waits(item),
        }
        return {title: "\n".join(each) for title, each in lines.items()}
