"""Keeps links shut during a simulation, whatever the file's controls, rules and patterns say.

While a link is shut, its controls and rules act on a *recorder* instead: a valve apart from the
network, whose setting numbers the state that they last asked for. The link returns in that state,
so a pump that regains power runs if a timer started it in the meantime.

EPANET cannot close a pipe with a check valve, so such a pipe gets a *gate*: a plain pipe in series.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from pipeline.evaluation.physics import toolkit as en
from pipeline.evaluation.physics.link_states import (
    CONTROL,
    FULLY_OPEN,
    SHUT,
    Action,
    LinkState,
    actions_by_link,
    at_setting,
    initial_state,
    most_useful_states,
    state_if_opened,
)
from pipeline.evaluation.physics.steady import add_node, add_pipe, unused_ids
from pipeline.evaluation.physics.toolkit import Project

RECORDER_DIAMETER = 1.0  # mm, so that its flow has no part in the test of convergence


def _put_in_state(project: Project, link: int, state: LinkState) -> None:
    if state.status == en.ACTIVE or state.setting:
        project.call("setlinkvalue", link, en.SETTING, state.setting)
    else:
        project.call("setlinkvalue", link, en.STATUS, float(state.status))


def _add_gate(project: Project, pipe: int, name: bytes) -> int:
    """Let the pipe end at a new junction, from which the gate leads on. Give the gate's number."""
    _, target = project.call("getlinknodes", pipe, int, int)
    target_id = project.call("getnodeid", target, bytes)
    add_node(project, name, en.JUNCTION, project.call("getnodevalue", target, en.ELEVATION, float))
    source, _ = project.call("getlinknodes", pipe, int, int)  # Tanks' numbers have just changed.
    project.call("setlinknodes", pipe, source, project.call("getnodeindex", name, int))
    return add_pipe(project, name, en.PIPE, name, target_id)


class Recorder:
    """Takes the `actions` of one link's controls and rules while that link is shut."""

    def __init__(
        self, project: Project, actions: list[Action], first: LinkState, unused: Iterator[bytes]
    ) -> None:
        self._project, self._actions = project, actions
        self._kind = project.call("getlinktype", actions[0].link, int)
        self._asked = [at_setting(self._kind, action.setting) for action in actions]
        self._states = list(dict.fromkeys([first, *self._asked]))
        self._clauses = {
            action: project.call(f"get{action.part}", *action.place, int, int, float)
            for action in actions
            if action.part != CONTROL
        }
        ends = next(unused), next(unused)
        for name in ends:
            add_node(project, name, en.RESERVOIR, 0.0)
        self._valve = project.call("addlink", ends[0], en.TCV, *ends, int)
        project.call("setlinkvalue", self._valve, en.DIAMETER, RECORDER_DIAMETER)
        project.call("setlinkvalue", self._valve, en.INITSETTING, self._number(first))

    def _number(self, state: LinkState) -> float:
        return self._states.index(state) + 1.0

    def _aim_control(self, control: int, link: int, setting: float) -> None:
        kind, _, _, node, level = self._project.call(
            "getcontrol", control, int, int, float, int, float
        )
        self._project.call("setcontrol", control, kind, link, setting, node, level)

    def take_over(self) -> None:
        for action, state in zip(self._actions, self._asked, strict=True):
            if action.part == CONTROL:
                self._aim_control(action.place[0], self._valve, self._number(state))
            else:
                clause = self._valve, en.NO_STATUS, self._number(state)
                self._project.call(f"set{action.part}", *action.place, *clause)

    def hand_back(self) -> LinkState:
        """Aim the actions at their link again, and give the state that they last asked for."""
        for action in self._actions:
            if action.part != CONTROL:
                self._project.call(f"set{action.part}", *action.place, *self._clauses[action])
                continue
            setting = action.setting
            if self._kind == en.GPV:  # whose controls read as the number of its curve
                setting = math.copysign(en.SET_OPEN, setting)
            self._aim_control(action.place[0], action.link, setting)
        number = self._project.call("getlinkvalue", self._valve, en.SETTING, float)
        return self._states[round(number) - 1]


class Shutoffs:
    """Adds recorders and gates to a project whose solver is not yet open.

    Arrays are by the file's links.

    Args:
        project: It gains nodes, so the numbers of its tanks and reservoirs change.
        file: What the project opened.
        starts_shut: Whether a link is shut at the start. Only such a link needs a recorder or gate.
    """

    def __init__(self, project: Project, file: bytes, starts_shut: np.ndarray) -> None:
        self._project = project
        links, unused = range(1, len(starts_shut) + 1), unused_ids(project)
        actions, useful = actions_by_link(project, file), most_useful_states(project, file)
        self._patterns = project.values("link", en.LINKPATTERN)
        # A link that the file never opens is asked to open only if a table puts it in service.
        self._never_open = {link for link in links if useful[link] == SHUT}
        self._states = {
            link: (state_if_opened if link in self._never_open else initial_state)(project, link)
            for link in links
        }
        self._is_shut = np.array([link in self._never_open for link in links], bool)
        check_valves = {k for k in links if project.call("getlinktype", k, int) == en.CVPIPE}
        self._only_at_start = np.array([k in actions or k in check_valves for k in links], bool)
        self._gates: dict[int, int] = {}
        self._recorders: dict[int, Recorder] = {}
        for link in (np.flatnonzero(starts_shut & ~self._is_shut) + 1).tolist():
            if link in check_valves:
                self._gates[link] = _add_gate(project, link, next(unused))
            elif link in actions:
                self._recorders[link] = Recorder(project, actions[link], self._states[link], unused)
        self._may_shut = starts_shut | ~self._only_at_start

    def _shut(self, link: int) -> None:
        if link in self._recorders:
            self._recorders[link].take_over()
        if self._patterns[link - 1] > 0:
            self._project.call("setlinkvalue", link, en.LINKPATTERN, 0.0)
        _put_in_state(self._project, self._gates.get(link, link), SHUT)

    def _release(self, link: int) -> None:
        if link in self._gates:
            _put_in_state(self._project, self._gates[link], FULLY_OPEN)
            return
        recorder = self._recorders.get(link)
        _put_in_state(self._project, link, recorder.hand_back() if recorder else self._states[link])
        if (pattern := self._patterns[link - 1].item()) > 0:
            self._project.call("setlinkvalue", link, en.LINKPATTERN, pattern)

    def keep_shut(self, is_chosen: np.ndarray) -> None:
        """Shut these links, and give the others back to the file. The solver must be initialized.

        A link with controls or a check valve is not shut again once it is released. Damage only
        recedes, so that could be asked only because the link has run dry, and then it is harmless.
        """
        is_shut = is_chosen & self._may_shut
        for place in np.flatnonzero(is_shut != self._is_shut).tolist():
            (self._shut if is_shut[place] else self._release)(place + 1)
        self._is_shut = is_shut
        self._may_shut &= is_shut | ~self._only_at_start
