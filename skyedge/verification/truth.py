"""Measurements, set beside what a clear sky would have given."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skyedge.errors import UserError
from skyedge.iotools.export import Export
from skyedge.records import Floats, Mask, Quantity
from skyedge.solar.clear_sky import clear_sky
from skyedge.solar.plant import plant_power_w
from skyedge.verification.run_folder import SCORED_LEADS_S, Run

# With a lower sun, or less than this share of its best, a ratio to clear sky means nothing.
MAX_ZENITH_DEG = 85
_LEAST_CLEAR_SHARE = 0.03
RECENT_HALF_LIFE_S = 300
_LOOK_BACK_S = 3600
_KNOT_S = 60


@dataclass(frozen=True, eq=False)
class Truth:
    """The daylight readings around a replay's frames, in order."""

    quantity: Quantity
    step_s: float
    middle_s: Floats
    known_s: Floats
    values: Floats
    clear: Floats

    @property
    def index(self) -> Floats:
        return self.values / self.clear

    @property
    def recent_index(self) -> Floats:
        """The fading mean of the index up to each reading."""
        times = pd.to_datetime(self.middle_s, unit="s")
        fading = pd.Series(self.index).ewm(halflife=f"{RECENT_HALF_LIFE_S}s", times=times)
        return np.asarray(fading.mean(), float)

    def latest(self, times_s: Floats) -> tuple[NDArray[np.intp], Mask]:
        """The last reading known at each time, and whether there is a fresh one."""
        rows = np.searchsorted(self.known_s, times_s, side="right") - 1
        return rows, (rows >= 0) & (times_s - self.known_s[rows] <= max(2 * self.step_s, 60))


def nearest(rising_s: Floats, times_s: Floats) -> NDArray[np.intp]:
    """For each time, the place of the closest one in `rising_s`."""
    return np.searchsorted((rising_s[1:] + rising_s[:-1]) / 2, times_s)


def truth_around(issued_s: Floats, export: Export, run: Run) -> Truth:
    if export.quantity == "power" and run.plant is None:
        raise UserError(
            "--truth holds power, but the replay had no [plant] and so forecast none; add that"
            " table and replay again, or name a --column of irradiance."
        )
    middle_s = export.middle_s
    away_s = middle_s - issued_s[nearest(issued_s, middle_s)]
    is_near = (away_s >= -_LOOK_BACK_S) & (away_s <= SCORED_LEADS_S[-1] + _KNOT_S)
    rows = np.flatnonzero(
        is_near & np.isfinite(export.values) & ~export.is_limited & ~_doubted(middle_s, run)
    )
    rows = rows[np.argsort(middle_s[rows], kind="stable")]
    clear = _clear(middle_s[rows], export.quantity, run)
    is_day = clear > _LEAST_CLEAR_SHARE * clear.max(initial=0)
    if not len(rows := rows[is_day]):
        raise UserError(
            "--truth has no daylight reading while the frames were taken; check the file and"
            " --timezone."
        )
    values = np.maximum(export.values[rows], 0)
    known_s = np.maximum.accumulate(export.end_s[rows])
    return Truth(export.quantity, export.step_s, middle_s[rows], known_s, values, clear[is_day])


def _doubted(times_s: Floats, run: Run) -> Mask:
    doubted = np.zeros(len(times_s), bool)
    for doubt in run.doubts:
        doubted |= (times_s >= doubt.start_s) & (times_s <= doubt.end_s)
    return doubted


def _clear(times_s: Floats, quantity: Quantity, run: Run) -> Floats:
    if not len(times_s):
        return times_s
    minutes_s = np.unique(times_s // _KNOT_S) * _KNOT_S
    knots_s = np.union1d(minutes_s, minutes_s + _KNOT_S)
    sky = clear_sky(run.site, knots_s)
    clear = plant_power_w(run.plant, sky, 1.0) if run.plant and quantity == "power" else sky.ghi
    is_up = np.interp(times_s, knots_s, sky.zenith_deg) < MAX_ZENITH_DEG
    return np.asarray(np.interp(times_s, knots_s, clear) * is_up)
