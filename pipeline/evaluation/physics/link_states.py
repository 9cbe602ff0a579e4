"""The most useful state that an EPANET file ever gives each link.

A steady solution has no clock and no tank levels, so controls, rules and patterns cannot act in
it. Instead, each link is held in the state that passes the most water. The reader of the file and
the solver both use these states, so that the minimum-cost flow has every route that hydraulics has.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from pipeline.evaluation.physics import toolkit as en
from pipeline.evaluation.physics.rows import closing_controls, pump_values
from pipeline.evaluation.physics.toolkit import Project

# These valves pass more water at a lower setting: the pressure that they hold upstream, the
# pressure that they take away, or their loss coefficient. The others pass more at a higher one.
LOWER_PASSES_MORE = (en.PSV, en.PBV, en.TCV)
PRESSURE_VALVES = (en.PRV, en.PSV)  # They shut against reverse flow, unless they are fixed open.
NORMAL_SPEED = 1.0
# A speed is a multiple of the normal one, and head grows with its square. A greater number than
# this is a slip, such as a percentage, and would give kilometres of head. It is passed over.
FASTEST = 10.0


class LinkState(NamedTuple):
    """An EPANET status, with the speed of an open pump or the setting of an active valve.

    `absurd_speed` is the greatest of a pump's speeds that were passed over, or 0 if none was.
    """

    status: int
    setting: float = 0.0
    absurd_speed: float = 0.0


SHUT = LinkState(en.CLOSED)
FULLY_OPEN = LinkState(en.OPEN)
CONTROL = "control"


class Action(NamedTuple):
    """What a simple control, or one clause of a rule, does to a link.

    Attributes:
        link: The link's number.
        setting: A number, or else plus or minus `SET_OPEN`.
        part: What follows `get` and `set` in the names of the toolkit's functions for it.
        place: The first arguments of those functions.
    """

    link: int
    setting: float
    part: str
    place: tuple[int, ...]


def at_setting(kind: int, setting: float) -> LinkState:
    """What a number means for a link of this type. It may also be plus or minus `SET_OPEN`."""
    if kind == en.PUMP:
        speed = NORMAL_SPEED if setting >= en.SET_OPEN else setting
        return LinkState(en.OPEN, speed) if speed > 0 else SHUT
    if kind in (en.CVPIPE, en.PIPE, en.GPV):
        return FULLY_OPEN if setting > 0 else SHUT
    if abs(setting) >= en.SET_OPEN:
        return FULLY_OPEN if setting > 0 else SHUT
    return LinkState(en.ACTIVE, setting)


def _control_actions(project: Project, file: bytes) -> Iterator[Action]:
    closing = closing_controls(file)
    for control in project.indices(en.CONTROLCOUNT):
        if project.call("getcontrolenabled", control, int):
            _, link, setting, *_ = project.call("getcontrol", control, int, int, float, int, float)
            yield Action(link, -en.SET_OPEN if control in closing else setting, CONTROL, (control,))


def _rule_actions(project: Project) -> Iterator[Action]:
    for rule in project.indices(en.RULECOUNT):
        if not project.call("getruleenabled", rule, int):
            continue
        _, *counts, _ = project.call("getrule", rule, int, int, int, float)
        for part, count in zip(("thenaction", "elseaction"), counts, strict=True):
            for action in range(1, count + 1):
                link, status, setting = project.call(f"get{part}", rule, action, int, int, float)
                if status in (en.IS_OPEN, en.IS_CLOSED):
                    setting = en.SET_OPEN if status == en.IS_OPEN else -en.SET_OPEN
                elif status == en.IS_ACTIVE:
                    setting = project.call("getlinkvalue", link, en.INITSETTING, float)
                yield Action(link, setting, part, (rule, action))


def actions_by_link(project: Project, file: bytes) -> dict[int, list[Action]]:
    """Those of the controls and rules that are enabled. `file` is what the project opened."""
    found = defaultdict(list)
    for action in (*_control_actions(project, file), *_rule_actions(project)):
        found[action.link].append(action)
    return dict(found)


def initial_state(project: Project, link: int) -> LinkState:
    kind = project.call("getlinktype", link, int)
    status = int(project.call("getlinkvalue", link, en.INITSTATUS, float))
    if status == en.CLOSED:
        return SHUT
    if kind == en.PUMP or status == en.ACTIVE:
        return at_setting(kind, project.call("getlinkvalue", link, en.INITSETTING, float))
    return FULLY_OPEN


def state_if_opened(project: Project, link: int) -> LinkState:
    """The state of a link that the file never opens, if a table puts it in service."""
    kind = project.call("getlinktype", link, int)
    if kind in PRESSURE_VALVES:
        return LinkState(en.ACTIVE, project.call("getlinkvalue", link, en.INITSETTING, float))
    return FULLY_OPEN


def _pattern_speeds(project: Project, pump: int) -> Iterator[float]:
    if pattern := int(project.call("getlinkvalue", pump, en.LINKPATTERN, float)):
        for period in range(1, project.call("getpatternlen", pattern, int) + 1):
            yield project.call("getpatternvalue", pattern, period, float)


def _most_useful(kind: int, states: list[LinkState]) -> LinkState:
    if kind == en.PUMP:
        speeds = [state.setting for state in states]
        speed = max((each for each in speeds if each <= FASTEST), default=0.0) or NORMAL_SPEED
        return LinkState(en.OPEN, speed, max(speeds) if max(speeds) > FASTEST else 0.0)
    if FULLY_OPEN in states:
        return FULLY_OPEN
    if settings := [state.setting for state in states if state.status == en.ACTIVE]:
        return LinkState(en.ACTIVE, min(settings) if kind in LOWER_PASSES_MORE else max(settings))
    return SHUT


def most_useful_states(project: Project, file: bytes) -> dict[int, LinkState]:
    """By link number, with settings in the project's current units. `file` is what it opened."""
    actions = actions_by_link(project, file)
    row_speeds, found = pump_values(project, file, b"SPEED"), {}
    for link in project.indices(en.LINKCOUNT):
        kind = project.call("getlinktype", link, int)
        later = [action.setting for action in actions.get(link, ())]
        if kind == en.PUMP:
            # A row under [STATUS] overwrites the speed in the pump's own row.
            later += [row_speeds.get(link, 0.0), *_pattern_speeds(project, link)]
        states = [initial_state(project, link), *(at_setting(kind, each) for each in later)]
        found[link] = _most_useful(kind, states)
    return found


def is_one_way(kind: int, state: LinkState) -> bool:
    """Whether a link of this type, in this state, stops water from flowing backwards."""
    return kind in (en.CVPIPE, en.PUMP) or (kind in PRESSURE_VALVES and state != FULLY_OPEN)
