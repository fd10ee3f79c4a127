"""Each forecast beside the reading that it was about, and beside what no camera would give."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skyedge.records import Floats, Mask
from skyedge.verification.run_folder import LEAD_STEP_S, SCORED_LEADS_S, Forecasts
from skyedge.verification.truth import Truth, nearest

VALUE_COLUMNS = {"ghi": "ghi", "power": "pv_w"}
INDEX_COLUMNS = ["csi", "csi_p10", "csi_p90"]


@dataclass(frozen=True, eq=False)
class Pairs:
    """At one lead, in the truth's unit. `forecast` and its bounds are NaN where none was given."""

    lead_s: int
    time_s: Floats
    observed: Floats
    forecast: Floats
    p10: Floats
    p90: Floats
    persistence: Floats
    mix: Floats


def pairs_by_lead(forecasts: Forecasts, truth: Truth) -> Iterator[Pairs]:
    """A reading belongs to the lead nearest to it: nothing is interpolated between readings."""
    present, is_fresh = truth.latest(forecasts.issued_s)
    index, recent = truth.index[present], truth.recent_index[present]
    curves = _curves(forecasts, truth)
    for place, lead_s in enumerate(SCORED_LEADS_S.tolist()[1:], 1):
        target = nearest(truth.middle_s, forecasts.issued_s + lead_s)
        off_s = truth.middle_s[target] - forecasts.issued_s - lead_s
        # A mean over minutes is compared with the curve's mean over the same minutes.
        reach = ((truth.known_s - truth.middle_s)[target] // LEAD_STEP_S).astype(int)
        fits = (reach <= place) & (place + reach < len(SCORED_LEADS_S))
        is_due = (off_s >= -LEAD_STEP_S / 2) & (off_s < LEAD_STEP_S / 2)
        frames = np.flatnonzero(is_fresh & is_due & fits)
        if not len(frames):
            continue
        rows = target[frames]
        observed, clear = truth.values[rows], truth.clear[rows]
        forecast, p10, p90 = (_mean_around(curve, frames, place, reach[frames]) for curve in curves)
        persistence = index[frames] * clear
        mix = _best_mix(persistence, recent[frames] * clear, observed, np.isfinite(forecast))
        yield Pairs(lead_s, truth.middle_s[rows], observed, forecast, p10, p90, persistence, mix)


def _curves(forecasts: Forecasts, truth: Truth) -> list[Floats]:
    """The forecast and its bounds, which stand to it as the index's bounds do to the index."""
    value = forecasts.columns[VALUE_COLUMNS[truth.quantity]]
    csi, low, high = (forecasts.columns[name] for name in INDEX_COLUMNS)
    for_each_index = value / np.maximum(csi, 1e-3)
    return [value, low * for_each_index, high * for_each_index]


def _mean_around(
    curve: Floats, frames: NDArray[np.intp], place: int, reach: NDArray[np.intp]
) -> Floats:
    means = np.empty(len(frames))
    for each in np.unique(reach).tolist():
        window = curve[frames[reach == each], place - each : place + each + 1].astype(float)
        # The trapezium rule.
        means[reach == each] = (
            (window[:, 1:] + window[:, :-1]).mean(1) / 2 if each else window[:, 0]
        )
    return means


def _best_mix(persistence: Floats, recent: Floats, observed: Floats, scored: Mask) -> Floats:
    """Persistence drawn to the recent mean by the weight that proves best: a generous baseline."""
    pull, missed = (recent - persistence)[scored], (observed - persistence)[scored]
    weight = np.clip(pull @ missed / (pull @ pull), 0, 1) if pull.any() else 0
    return persistence + weight * (recent - persistence)
