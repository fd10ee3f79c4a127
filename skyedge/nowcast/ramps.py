"""Finds the next ramp in a forecast."""

from dataclasses import dataclass

import numpy as np

from skyedge.config.forecast import RampSettings
from skyedge.nowcast.blend import Chances
from skyedge.nowcast.leads import LEADS_S
from skyedge.nowcast.levels import Levels
from skyedge.nowcast.wind import PlaneWind
from skyedge.records import Direction

# A warning is true if the ramp comes this near to its start, as `skyedge score` counts it, and of
# use if it comes this long after the warning.
SLACK_S, SOONEST_S = 60, 20
# The width of a cloud's edge in cloud heights, and how fast an edge moves even in still air. Read
# off the frames of `orlando-10s` and `orlando-3s`.
EDGE_WIDTH, EDGE_DRIFT_PER_S = 0.02, 0.0005
_WINDOWS_S = np.maximum(LEADS_S - SLACK_S, SOONEST_S), LEADS_S + SLACK_S


@dataclass(frozen=True)
class Ramp:
    direction: Direction
    lead_s: float
    depth: float
    duration_s: float
    probability: float
    """That the ramp comes within SLACK_S of `lead_s`."""


def next_ramp(
    direction: Direction, chances: Chances, levels: Levels, wind: PlaneWind, settings: RampSettings
) -> Ramp | None:
    """The likeliest change between sun and shade, however unlikely, if it would be a ramp."""
    is_down = direction == "down"
    come_by = chances.down_by if is_down else chances.up_by
    before, after = (np.interp(ends_s, LEADS_S, come_by) for ends_s in _WINDOWS_S)
    window = int(np.argmax(after - before))
    # The median time within the likeliest window.
    start = max(int(np.searchsorted(come_by, (before[window] + after[window]) / 2)), 1)
    start = min(start, len(LEADS_S) - 1)
    # From the present level: the brightening at a cloud's edge is not part of the fall.
    sunny = min(levels.sunny[0], levels.sunny[start]) if is_down else levels.sunny[start]
    depth = float(sunny - levels.shaded[start])
    crossing_s = EDGE_WIDTH / (abs(wind.velocity) + EDGE_DRIFT_PER_S)
    if depth * min(settings.within_s / crossing_s, 1) < settings.change:
        return None
    chance = (chances.shade if is_down else 1 - chances.shade)[start:]
    over = np.append((chance < np.maximum.accumulate(chance) * 0.6)[:-1], True)
    duration_s = LEADS_S[start + int(over.argmax())] - LEADS_S[start]
    probability = float(after[window] - before[window])
    return Ramp(direction, float(LEADS_S[start]), depth, float(duration_s), probability)
