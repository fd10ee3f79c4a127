"""Ramps that were measured, and how the warnings did against them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from skyedge.config.forecast import RampSettings
from skyedge.records import Direction, Floats
from skyedge.verification.run_folder import RaisedWarning
from skyedge.verification.truth import Truth, nearest

# How far a ramp may be from the start announced: a third of the lead, within these bounds.
SLACK_S = (60, 90)
# Frames come at least once a minute; a longer silence than this is a time without a camera.
_FRAME_GAP_S = 120


@dataclass(frozen=True, eq=False)
class RampScore:
    """For one direction."""

    ramps_s: Floats
    hits: list[tuple[RaisedWarning, float]]
    """Each right warning, with the time of its ramp."""
    false: list[RaisedWarning]
    hours: float
    """Of daylight with both frames and readings."""

    @property
    def precision(self) -> float:
        return _share(len(self.hits), len(self.hits) + len(self.false))

    @property
    def recall(self) -> float:
        return _share(len(self.hits), len(self.ramps_s))

    @property
    def f1(self) -> float:
        return _share(2 * len(self.hits), len(self.hits) + len(self.false) + len(self.ramps_s))

    @property
    def median_lead_s(self) -> float:
        leads_s = [ramp_s - warning.issued_s for warning, ramp_s in self.hits]
        return float(np.median(leads_s)) if leads_s else float("nan")

    @property
    def false_an_hour(self) -> float:
        return _share(len(self.false), self.hours)


def _share(part: float, whole: float) -> float:
    return part / whole if whole else float("nan")


def measured_ramps_s(truth: Truth, direction: Direction, settings: RampSettings) -> Floats:
    """When the index has first moved far enough. What follows without a pause is the same ramp."""
    index = pd.Series(truth.index, pd.to_datetime(truth.middle_s, unit="s"))
    rising = index if direction == "up" else -index
    # A second of slack, for readings that come once in `within_s` and a little late.
    lowest = rising.rolling(pd.Timedelta(seconds=settings.within_s + 1), closed="both").min()
    times_s = truth.middle_s[(rising - lowest).to_numpy() >= settings.change]
    return np.asarray(times_s[np.diff(times_s, prepend=-np.inf) > settings.within_s + 1])


def score_ramps(
    warnings: list[RaisedWarning],
    issued_s: Floats,
    truth: Truth,
    direction: Direction,
    settings: RampSettings,
) -> RampScore:
    """Each warning, as first raised, may claim one ramp that came after it."""
    every_s = measured_ramps_s(truth, direction, settings)
    free = np.ones(len(every_s), bool)
    hits, false = [], []
    for warning in sorted(warnings, key=lambda each: each.issued_s):
        if warning.direction != direction:
            continue
        slack_s = np.clip((warning.start_s - warning.issued_s) / 3, *SLACK_S)
        off_s = np.where(
            free & (every_s > warning.issued_s), np.abs(every_s - warning.start_s), np.inf
        )
        if off_s.min(initial=np.inf) <= slack_s:
            free[off_s.argmin()] = False
            hits.append((warning, float(every_s[off_s.argmin()])))
        elif truth.latest(np.array([warning.start_s]))[1][0]:
            false.append(warning)
    is_watched = (
        (np.abs(issued_s[nearest(issued_s, every_s)] - every_s) <= _FRAME_GAP_S / 2)
        & (every_s > issued_s[0])
        & (every_s <= issued_s[-1])
    )
    gaps_s = np.diff(issued_s)
    hours = gaps_s[(gaps_s <= _FRAME_GAP_S) & truth.latest(issued_s[1:])[1]].sum() / 3600
    return RampScore(every_s[is_watched | ~free], hits, false, float(hours))
