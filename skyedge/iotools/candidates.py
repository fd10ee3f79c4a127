"""The series that a table holds: one a column, or in a long table one for each sensor."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skyedge.errors import UserError
from skyedge.iotools import words
from skyedge.iotools.clock import Clock
from skyedge.iotools.table import Column, Table
from skyedge.iotools.units import Unit, is_other_unit, parse_unit, unit_within
from skyedge.records import Floats

# A whole Home Assistant installation has a few thousand sensors.
MAX_SERIES = 20_000

Rows = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Candidate:
    name: str
    aliases: tuple[str, ...]
    """What else --column may call it."""
    description: str
    """All that the file says about it, folded. Empty where it names no columns."""
    unit: Unit | None
    has_other_unit: bool
    column: Column
    rows: Rows | None = None
    """Its part of a long table."""
    factors: Floats | float = 1.0
    """To `unit`, where a column of units changes from row to row."""

    @property
    def numbers(self) -> Floats:
        assert self.column.numbers is not None
        whole = self.column.numbers
        return whole if self.rows is None else whole[self.rows] * self.factors


def find_candidates(table: Table, clock: Clock) -> list[Candidate]:
    rest = [column for column in table.columns if column not in clock.columns]
    numeric = [column for column in rest if column.numbers is not None]
    labelled = [column for column in rest if column.labels is not None]
    units = next((c for c in labelled if words.UNIT_COLUMN.fullmatch(_name(c))), None)
    holds_values = any(words.VALUE.fullmatch(_name(column)) for column in numeric)
    keys = _keys([column for column in labelled if column is not units], clock, holds_values)
    if not keys and units is None:
        return _told_apart([_whole_column(column) for column in numeric])
    parts = {(): np.arange(len(clock.wall_s))}
    if keys:
        frame = pd.DataFrame({place: key.labels for place, key in enumerate(keys)})
        groups = frame.groupby(list(frame), observed=True, sort=False)
        if groups.ngroups * len(numeric) > MAX_SERIES:
            raise UserError(f"Holds over {MAX_SERIES} series; export only the PV sensor.")
        parts = groups.indices
    return [
        _part(column, (labels,) if isinstance(labels, str) else labels, rows, units, len(numeric))
        for labels, rows in parts.items()
        if np.isfinite(clock.wall_s[rows]).any()
        for column in numeric
    ]


def _told_apart(candidates: list[Candidate]) -> list[Candidate]:
    """Where each inverter has the same columns, their positions join their names."""
    counts = Counter(each.name for each in candidates)
    return [
        replace(each, name=f"{each.name} #{each.column.heading.position}")
        if counts[each.name] > 1
        else each
        for each in candidates
    ]


def _name(column: Column) -> str:
    return words.folded(column.heading.name)


def _keys(labelled: list[Column], clock: Clock, holds_values: bool) -> list[Column]:
    """The columns that say which sensor a row is from."""
    if not labelled:
        return []
    times = clock.wall_s[np.isfinite(clock.wall_s)]
    times_repeat = len(pd.unique(times)) < 0.7 * len(times)
    named = [
        column
        for column in labelled
        if words.SERIES_NAME.search(_name(column)) or words.SERIES_ID.fullmatch(_name(column))
    ]
    return (named or labelled[:1]) if times_repeat else named if holds_values else []


def _whole_column(column: Column) -> Candidate:
    heading = column.heading
    return Candidate(
        heading.title,
        (*heading.cells, str(heading.position)),
        words.folded(f"{heading.name} {heading.context}"),
        column.unit_in_cells or heading.unit,
        heading.has_other_unit,
        column,
    )


def _part(
    column: Column, labels: tuple[str, ...], rows: Rows, units: Column | None, siblings: int
) -> Candidate:
    whole, label = _whole_column(column), " ".join(filter(None, labels))
    unit, is_other = whole.unit or unit_within(label), whole.has_other_unit
    factors: Floats | float = 1.0
    if units is not None and units.labels is not None and whole.unit is None:
        written = units.labels[rows].remove_unused_categories()
        commonest = written.categories[np.bincount(written.codes).argmax()]
        is_other = is_other_unit(commonest)
        if usual := parse_unit(commonest):
            each = [parse_unit(text) or usual for text in written.categories]
            unit, factors = usual, np.array([u.factor / usual.factor for u in each])[written.codes]
    return Candidate(
        label if label and siblings == 1 else f"{label} {whole.name}".strip(),
        (*labels, whole.name, *whole.aliases),
        f"{words.folded(label)} {whole.description}",
        unit,
        is_other,
        column,
        rows,
        factors,
    )
