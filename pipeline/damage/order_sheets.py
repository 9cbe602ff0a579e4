"""Merges the sheets of work orders, so that an edit on any of them counts or is refused.

A repair has a row on the sheet of all crews, its *original*, and a *copy* on its crew's sheet.
Where their cells differ, the edit is the value that the plan did not write. If that cannot be told,
the person is asked to make the cells agree.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from pipeline.damage import conditions as words
from pipeline.damage.naming import Names
from pipeline.damage.order_wording import NOTES, joined_notes, take_out_wording
from pipeline.damage.orders import ALL_CREWS, FOR_READING, crew_named
from pipeline.damage.timetable import TIME_COLUMNS, Timetable, has_times
from pipeline.model.network import Network
from pipeline.networks.export import PLACE
from pipeline.networks.schemas import NEEDS_PREFIX
from pipeline.tabular.cells import header_key
from pipeline.tabular.table import Row, Table


def _put(row: Row, role: str, text: str) -> None:
    """Fills a cell, in a new column if need be."""
    row.put(row.table.column_for(role), text)


def _progress(cell: str) -> object:
    word = header_key(cell)
    return words.WHOLE if word == "complete" else words.WORDS.get(word, word)


def _refuse(role: str, first: Row, second: Row) -> None:
    first.fault(
        role,
        f"it says {first.text(role)!r}, but {second.where(role)} says {second.text(role)!r}. "
        "Make the two agree.",
    )


def _looks_issued(row: Row) -> bool:
    """Whether a plan wrote the row. A person who adds one fills fewer cells."""
    return has_times(row) and all(map(row.text, ("crew", "repair", "layer", "repair_cost")))


def _owner(title: str, sheet: Table, network: Network) -> str:
    """Whose sheet it is. Its title may be only a part of the crew's name."""
    named = Counter(row.id("crew") for row in sheet if row.text("crew"))
    known = [*(name for names in network.crew_names for name in names), *named]
    same = [name for name in known if header_key(name) == header_key(title)]
    partly = [name for name, _ in named.most_common() if header_key(title) in header_key(name)]
    return next(iter(same or partly or [name for name, _ in named.most_common(1)]), "")


class _Merger:
    def __init__(self, network: Network, timetable: Timetable, owners: Mapping[Table, str]) -> None:
        self._network, self._timetable, self._owners = network, timetable, owners

    def merge(self, original: Row, copies: Sequence[Row], component: int) -> None:
        """Writes the edits of the copies into the original."""
        self._merge_status(original, copies)
        self._merge_notes(original, copies)
        if _progress(original.text("status")) == words.WHOLE:
            return  # the rest can no longer change a plan
        self._merge_crew(original, copies, component)
        for copy in copies:
            self._merge_times(original, copy)
            for role in copy.table.places.keys() - {"status", "crew", "repair", *PLACE}:
                if role not in TIME_COLUMNS:
                    self._merge_cell(role, original, copy, component)

    def _merge_status(self, original: Row, copies: Sequence[Row]) -> None:
        """A repair that was under way yesterday may be done today, so `done` wins over that."""
        for copy in (copy for copy in copies if copy.text("status")):
            ours, theirs = (_progress(row.text("status")) for row in (original, copy))
            if not original.text("status") or (ours, theirs) == (words.UNDER_WAY, words.WHOLE):
                _put(original, "status", copy.text("status"))
            elif ours != theirs and (ours, theirs) != (words.WHOLE, words.UNDER_WAY):
                _refuse("status", original, copy)

    def _merge_notes(self, original: Row, copies: Sequence[Row]) -> None:
        """The user's own columns keep every text that any sheet has."""
        for copy in copies:
            for index in copy.table.unused:
                column = original.table.column_titled(copy.table.header[index])
                texts = dict.fromkeys(filter(None, [original.cell(column), copy.cell(index)]))
                if len(texts) == 1:
                    original.put(column, next(iter(texts)))
                elif header_key(copy.table.header[index]) == NOTES:
                    original.put(column, joined_notes(*texts))
                else:
                    original.put(column, "; ".join(texts))

    def _clashes(self, copy: Row) -> bool:
        """Whether its sheet has other work at the same time, so that it was moved there."""
        own = self._timetable.span(copy)
        others = (self._timetable.span(row) for row in copy.table if row is not copy)
        return any(own and it and it.begins < own.ends and own.begins < it.ends for it in others)

    def _merge_crew(self, original: Row, copies: Sequence[Row], component: int) -> None:
        """The plan put the copy on the sheet of the crew that it chose."""

        def crew(typed: str) -> str:
            return crew_named(self._network, typed, component)

        ours, edits = crew(original.id("crew")), set[str]()
        for copy in copies:
            theirs, owner = crew(copy.id("crew")), crew(self._owners[copy.table])
            if not has_times(copy):
                edits |= {ours, theirs or owner} - {""}
            elif ours != owner and self._clashes(copy):
                edits |= {theirs, owner} - {ours}
            else:
                edits |= {ours, theirs} - {owner}
        if len(edits) > 1:
            _refuse("crew", original, copies[-1])
        elif edits:
            _put(original, "crew", name := edits.pop())
            _put(original, "reserved", "yes" if name else "")
            if name:
                original.remark("a person has chosen the crew, so no other may take the repair.")

    def _merge_times(self, original: Row, copy: Row) -> None:
        """The plan wrote dates that agree with their days."""
        timetable, rows = self._timetable, (original, copy)
        ours, theirs = ((timetable.span(row), timetable.edited_dates(row)) for row in rows)
        if ours == theirs or (ours[1] and not theirs[1]):
            return
        differing = [role for role in TIME_COLUMNS if original.text(role) != copy.text(role)]
        if theirs[1] and not ours[1]:
            for role in differing:
                _put(original, role, copy.text(role))
        else:
            _refuse(differing[0], original, copy)

    def _merge_cell(self, role: str, original: Row, copy: Row, component: int) -> None:
        """Unless the damage gave its own, the plan wrote the network's cost and needs."""
        ours, theirs = original.id(role), copy.id(role)
        if ours == theirs or not theirs:
            return
        part = self._network.components[component]
        needs = {NEEDS_PREFIX + name: amount for name, amount in part.uses}
        usual = {"repair_cost": part.repair_cost, **needs}
        if role in FOR_READING:
            original.remark(f"the sheets differ in {role.replace('_', ' ')}, which no plan reads.")
        elif not ours or (role in usual and original.value(role) == usual[role]):
            column = original.table.column_for(role, like=copy.table)
            original.put(column, copy.text(role))
        elif role not in usual or copy.value(role) != usual[role]:
            _refuse(role, original, copy)


def merge_sheets(
    whole: Table, sheets: Mapping[str, Table], network: Network, timetable: Timetable
) -> list[Table]:
    """Moves the edits on the crews' `sheets`, which are by title, into the sheet of all crews.

    Returns:
        Those of the crews' sheets that have new rows, with only those rows left.
    """
    for table in (whole, *sheets.values()):
        take_out_wording(table)
    names, owners = Names(network), {t: _owner(title, t, network) for title, t in sheets.items()}
    merger = _Merger(network, timetable, owners)

    def key(row: Row) -> tuple[tuple[int, ...], bool]:
        # A row without times is new damage, also to a component that has just been repaired.
        return () if names.names_nothing(row) else tuple(names.components(row)), has_times(row)

    copies, new = defaultdict(list), defaultdict(list)
    originals = {key(row): row for row in reversed(whole.rows)}
    for row in (row for sheet in sheets.values() for row in sheet):
        if (found := key(row))[0] and found in originals:
            copies[found].append(row)
        elif _looks_issued(row) and found[0] and _progress(row.text("status")) != words.WHOLE:
            row.fault(
                "repair",
                f"this is missing from the sheet {ALL_CREWS}. If it is repaired, write done under "
                "status. Otherwise add it there, or remove it here too.",
            )
        else:
            _put(row, "crew", row.text("crew") or owners[row.table])
            new[row.table].append(row)
    for found, original in originals.items():
        is_pending = found[0] and _looks_issued(original) and not original.text("status")
        if found in copies:
            merger.merge(original, copies[found], found[0][0])
        elif is_pending and original.id("crew") in owners.values():
            original.fault(
                "status",
                "this is missing from its crew's sheet. Write done if it is repaired, and "
                "pending if it is not.",
            )
    for sheet in sheets.values():
        sheet.rows = new[sheet]
        if not sheet.rows:
            whole.problems.tables.remove(sheet)  # so that its unused columns are named only once
    return [sheet for sheet in sheets.values() if sheet.rows]
