"""What a row of a damage table says of its component: damaged, whole, or under repair."""

from __future__ import annotations

import re

from pipeline.hazard.hazus import STATES
from pipeline.tabular.cells import header_key
from pipeline.tabular.columns import Place
from pipeline.tabular.table import FLAGS, Row, Table

# A condition is one of these, or the number of a Hazus damage state, from 1 for slight.
WHOLE = 0
DAMAGED = -1
UNDER_WAY = -2
DONE = ("done", "repaired", "fixed", "finished", "completed", "restored")
BEGUN = ("underway", "inprogress", "started", "ongoing", "underrepair", "repairing")
NOT_BEGUN = (
    *("pending", "waiting", "todo", "notstarted", "assigned", "unassigned", "scheduled"),
    *("planned", "queued", "dispatched", "reported", "onhold"),
)
BROKEN = (
    *("damaged", "failed", "broken", "destroyed", "down", "out", "outofservice", "offline"),
    *("inoperable", "nonfunctional", "leaking", "burst", "collapsed", "failure", "fail"),
)
SOUND = (
    *("ok", "intact", "undamaged", "notdamaged", "nodamage", "working", "good", "operational"),
    *("functional", "inservice", "up", "online", "fine"),
)
WORDS = {
    **dict.fromkeys((*BROKEN, *NOT_BEGUN), DAMAGED),
    **dict.fromkeys((*SOUND, *DONE), WHOLE),
    **dict.fromkeys(BEGUN, UNDER_WAY),
}
STATE_WORDS = {word: n for n, state in enumerate(STATES) for word in (state, str(n), f"ds{n}")}
STATE_WORDS |= {"minor": 1, "severe": 3, "major": 3}
_TELLING = re.compile(
    r"damag|fail|broke|destr|function|operat|status|condition|surviv|probab|intact"
    r"|complete|progress|done|repaired|resolved"
)
_OF_PROGRESS = re.compile(
    r"(repair|work|job)?(progress|resolved|completion)(percent|pct)?|(percent|pct)(done|completed?)"
)
_NOT_TELLING = re.compile(r"note|comment|remark|descr|cause|date|time|operator|type|mode|cost")


def _parts(row: Row, column: str) -> list[str]:
    return [header_key(part.removesuffix(".0")) for part in row.text(column).split(",")]


def _word(row: Row, column: str, word: str, known: dict[str, int], choices: str) -> int:
    """The condition that `known` gives a word. An unknown word is reported, with the `choices`."""
    if word not in known:
        row.fault(
            column,
            f"{word or row.text(column)!r} does not say whether this is damaged. Write {choices}.",
        )
    return known.get(word, WHOLE)


def _failure(row: Row) -> list[int]:
    """In IN-CORE's samples 0 is failed, but people mean the opposite."""
    parts = _parts(row, "failure")
    if len(parts) > 1 or (row.text("guid") and parts[0].isdigit()):
        return [
            _word(row, "failure", p, {"0": DAMAGED, "1": WHOLE}, "0 or 1 for each sample")
            for p in parts
        ]
    if parts[0].isdigit():
        row.fault(
            "failure",
            "0 is failed in IN-CORE's files, and whole in most others. Call the column damaged "
            "if 1 is failed, or working if 0 is.",
        )
    return [DAMAGED if row.flag("failure") else WHOLE]


def status_words(table: Table) -> dict[str, int]:
    """`complete` is a finished repair among words of progress, and ruin among damage states."""
    known = WORDS | {word: state for word, state in STATE_WORDS.items() if word.isalpha()}
    said = {header_key(row.text("status")) for row in table}
    if "complete" not in said:
        return known
    of_states = bool(said & (STATE_WORDS.keys() - {"complete"}))
    of_progress = bool(said & {*DONE, *BEGUN, *NOT_BEGUN})
    if not (of_states or of_progress):
        of_progress = table.places["status"][0].spelling == "status"
    if of_states == of_progress:
        del known["complete"]
    elif of_progress:
        known["complete"] = WHOLE
    return known


def _status(row: Row, known: dict[str, int]) -> int:
    word = header_key(row.text("status"))
    if word == "complete" and word not in known:
        row.fault("status", "complete could be repaired, or destroyed. Write done or destroyed.")
        return WHOLE
    if word == "complete":
        meant, other = ("repaired", "destroyed") if known[word] == WHOLE else ("destroyed", "done")
        row.remark(f"complete is taken as {meant}. If not, write {other}.")
    return _word(row, "status", word, known, "damaged, ok, done or under way")


def _progress(row: Row, text: str, whole: float) -> int | None:
    """What a cell says of a repair's progress, of which `whole` is all; None if it is unclear."""
    word = header_key(text)
    if word in (*DONE, *BEGUN, *NOT_BEGUN, "complete"):
        return WORDS.get(word, WHOLE)
    try:
        share = row.table.number(text) / (1 if "%" in text else whole)
    except ValueError:
        return (WHOLE if FLAGS[word] else DAMAGED) if word in FLAGS else None
    return {0.0: DAMAGED, 1.0: WHOLE}.get(share, UNDER_WAY) if 0 <= share <= 1 else None


def claim_progress(table: Table) -> None:
    """Reads a column such as `progress`, if every cell in it is understood.

    Its cells may be yes and no, words such as `under way`, or shares. They become those words.
    """
    for index in table.unused:
        title, cells = table.header[index], [row.cell(index) for row in table]
        if "progress" in table.places or not _OF_PROGRESS.fullmatch(header_key(title)):
            continue
        is_percent = any(re.fullmatch(r"([2-9]|[1-9]\d+)([.,]\d+)?", cell) for cell in cells)
        found = [_progress(row, row.cell(index), 100 if is_percent else 1) for row in table]
        if None not in found:
            table.places["progress"] = [Place(index, title, "")]
            for row, state in zip(table, found, strict=True):
                row.put(
                    index, "done" if state == WHOLE else "started" if state == UNDER_WAY else ""
                )


def _says_done(row: Row, column: str) -> bool:
    return row.text(column) == "done" or (column == "done" and row.flag(column))


def conditions(row: Row, statuses: dict[str, int]) -> list[int]:
    """The component's condition in each sample that the row holds. Most rows hold one sample."""
    places = row.table.places
    said: dict[str, list[int]] = {}
    if row.text("damage_state"):
        flags = {word: DAMAGED if flag else WHOLE for word, flag in FLAGS.items() if word}
        known = WORDS | flags | STATE_WORDS
        parts = _parts(row, "damage_state")
        choices = f"{', '.join(STATES)}, or DS_0 to DS_4"
        if (
            parts == ["1"]
            and header_key(row.table.header[places["damage_state"][0].column]) == "damage"
        ):
            row.fault(
                "damage_state",
                "1 could be yes, or slight. Call the column damaged or damage_state.",
            )
        said["damage_state"] = [_word(row, "damage_state", part, known, choices) for part in parts]
    elif row.text("failure"):
        said["failure"] = _failure(row)
    if row.text("status"):
        said["status"] = [_status(row, statuses)]
    if row.text("damaged"):
        said["damaged"] = [DAMAGED if row.flag("damaged") else WHOLE]
    if row.text("whole"):
        said["whole"] = [WHOLE if row.flag("whole") else DAMAGED]
    is_done = header_key(row.text("status")) in (*DONE, "complete") and said["status"] == [WHOLE]
    ticked = [column for column in ("done", "progress") if _says_done(row, column)]
    if ticked and said.get("status") == [UNDER_WAY]:
        row.fault(ticked[0], "this says done, but the status says under way. Mend one.")
    if ticked or is_done:
        return [WHOLE]
    if len({found[0] == WHOLE for found in said.values()}) > 1:
        row.fault(
            list(said)[-1], "this disagrees with another column on whether it is damaged. Mend one."
        )
    for column in ("damaged", "whole", "failure", "damage_state"):
        if not said and column in places and not row.text("time_left"):
            row.fault(column, "this cell is empty. Say whether it is damaged, or remove the row.")
    has_time_left = row.text("time_left") or row.text("days_left")
    if said.get("status") == [UNDER_WAY] or row.text("progress") == "started":
        return [UNDER_WAY]
    if has_time_left and "status" not in said and next(iter(said.values()), None) != [WHOLE]:
        return [UNDER_WAY]
    return next(iter(said.values()), [DAMAGED])


def refuse_unread_verdicts(table: Table) -> None:
    """Every row counts as damaged, so a column that says otherwise must not be passed over."""
    for index in table.unused:
        key = header_key(table.header[index])
        if key in table.columns.for_show:
            continue
        values = {header_key(row.cell(index)) for row in table} - {""}
        says_whole = any(WORDS.get(value) == WHOLE for value in values) and values <= set(WORDS)
        tells = _TELLING.search(key) and not _NOT_TELLING.search(key)
        if says_whole or (tells and (len(values) > 1 or values & {"0", "no", "false"})):
            table.problems.add(
                f"{table.name}, column {table.header[index]}: "
                "it seems to say which rows are damaged, "
                "but is not understood. Call it damaged, if yes means damaged; done, if yes means "
                "repaired; or notes, to keep it as text. For probabilities, use "
                "damage.probabilities."
            )
