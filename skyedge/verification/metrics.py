"""Plain measures of a forecast. Pairs with a NaN are left out; with no pair left, NaN results."""

import numpy as np

from skyedge.records import Floats


def _mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if known.size else float("nan")


def rmse(forecast: Floats, observed: Floats) -> float:
    return float(np.sqrt(_mean((forecast - observed) ** 2)))


def mae(forecast: Floats, observed: Floats) -> float:
    return _mean(np.abs(forecast - observed))


def bias(forecast: Floats, observed: Floats) -> float:
    """Positive where the forecast is too high."""
    return _mean(forecast - observed)


def skill(forecast: Floats, reference: Floats, observed: Floats) -> float:
    """1 − RMSE / the reference's RMSE, where all three are known. NaN if the reference is exact."""
    shared = np.where(np.isfinite(forecast) & np.isfinite(reference), observed, np.nan)
    reference_error = rmse(reference, shared)
    return 1 - rmse(forecast, shared) / reference_error if reference_error > 0 else float("nan")


def pinball(quantile: Floats, observed: Floats, level: float) -> float:
    """The loss that the true quantile at `level` (0 to 1) makes least."""
    excess = observed - quantile
    return _mean(np.maximum(level * excess, (level - 1) * excess))


def coverage(low: Floats, high: Floats, observed: Floats) -> float:
    """The share of observations from `low` to `high`, both included."""
    inside = (low <= observed) & (observed <= high)
    return _mean(np.where(np.isfinite(low + high + observed), inside, np.nan))
