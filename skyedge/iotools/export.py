"""A logger's file, as understood."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import tzinfo

import numpy as np

from skyedge.iotools.iso import iso_times
from skyedge.iotools.options import Stamping
from skyedge.records import Floats, Mask, Quantity

_PIECE_ROWS = 100_000


@dataclass(frozen=True, eq=False)
class Export:
    """One measured series. Stamps rise strictly; rows may be absent or unevenly spaced."""

    epoch_s: Floats
    """The file's own stamps, in seconds since 1970 UTC."""
    values: Floats
    """Mean power in W or irradiance in W/m². NaN is missing. A sensor's night offset is kept."""
    quantity: Quantity
    stamping: Stamping
    """Whether a stamp starts or ends the interval that its value is the mean of, or neither."""
    step_s: float
    """The usual time between rows."""
    zone: tzinfo
    """For writing times as the file does."""
    column: str = ""
    others: dict[str, Floats] = field(default_factory=dict)
    """The other numeric columns by name, row for row, in their own units."""
    remarks: tuple[str, ...] = ()
    """What was chosen, and why."""
    warnings: tuple[str, ...] = ()
    """What looks wrong, and the flag that would mend it."""
    spans_s: Floats | None = None
    """The length of each interval, where they differ from `step_s`: a counter read unevenly."""
    limited: Mask | None = None
    """The rows that the file marks as curtailed or clipped: they say nothing about clouds."""

    @property
    def is_limited(self) -> Mask:
        return np.zeros(len(self.values), bool) if self.limited is None else self.limited

    def without_limited(self) -> "Export":
        """With the curtailed rows missing."""
        return replace(self, values=np.where(self.is_limited, np.nan, self.values))

    @property
    def durations_s(self) -> Floats:
        """How long a time each value is the mean of: 0 for an instant."""
        if self.stamping == "instant":
            return np.zeros_like(self.epoch_s)
        return np.full_like(self.epoch_s, self.step_s) if self.spans_s is None else self.spans_s

    @property
    def end_s(self) -> Floats:
        """When each value became known."""
        return self.epoch_s + self.durations_s if self.stamping == "start" else self.epoch_s

    @property
    def middle_s(self) -> Floats:
        """The time that each value stands for: take the sun's position here."""
        return self.end_s - self.durations_s / 2

    def by_duration(self) -> Iterator[tuple[Floats, float, Floats, Mask]]:
        """For each length of interval, to the second: starts, that length, values and flags."""
        start_s, lengths_s = self.end_s - self.durations_s, np.ceil(self.durations_s)
        for length_s in np.unique(lengths_s).tolist():
            rows = lengths_s == length_s
            yield start_s[rows], length_s, self.values[rows], self.is_limited[rows]

    def csv_pieces(self) -> Iterator[str]:
        """The text of a CSV file `time,value`."""
        yield "time,value\n"
        for first in range(0, len(self.values), _PIECE_ROWS):
            rows = slice(first, first + _PIECE_ROWS)
            # Adding 0 turns -0 into 0.
            values = (np.round(self.values[rows], 4) + 0.0).tolist()
            pairs = zip(iso_times(self.epoch_s[rows], self.zone), values, strict=True)
            yield "".join([f"{time},{value:.12g}\n" for time, value in pairs]).replace("nan", "")
