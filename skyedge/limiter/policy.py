"""Chooses the power limit. No I/O and no clock: a trial on a replay runs what the roof runs."""

import math
from collections import deque

import numpy as np

from skyedge.config.limiter import LimiterSettings
from skyedge.limiter.threat import Threat

# The rule compares the power with what it was this long before.
WINDOW_S = 60
# Of the allowed rate. The rest is for late readings and inverters that take whole percents.
AIM = 0.95
# The next four were tuned on the simulated days and `oklahoma-30s`. The output must be down this
# long before a shadow: a growing cloud comes early, and the rule looks back a whole window.
EARLY_S = 100
# The share of a minute's allowance that is left for the shadow's own edge to take.
LAST_DROP = 0.8
# To be ready for a far shadow costs more energy than for a near one, so it must be likelier:
# at these leads, by these multiples of the odds of `shade_chance`.
NEAR_AND_FAR_S, NEEDED_ODDS = (0, 220), (0.22, 2.7)
# The power that was measured in shade is believed for this long.
SHADE_MEMORY_S = 1800
# The chance at which the sun counts as behind cloud now.
SHADED_AT = 0.6
# A smaller change, in steps, is not worth a write.
DEAD_BAND = 0.25
FRESH_READING_S = 30


class RampPolicy:
    """Keeps the output where it can still reach the power in shade in time, at the set rate."""

    def __init__(self, settings: LimiterSettings, rating_w: float) -> None:
        self.limit_w: float | None = None
        """None while the plant is released."""
        self._rating_w = rating_w
        self._floor_w = rating_w * settings.floor_pct / 100
        self._allowed_w = AIM * rating_w * settings.rate_pct_per_min / 100
        # The output at a window's start is that of a limit from up to an interval before.
        self._rate_w_per_s = self._allowed_w / (WINDOW_S + settings.interval_s)
        self._interval_s, self._shade_chance = settings.interval_s, settings.shade_chance
        self._outputs: deque[tuple[float, float]] = deque()
        self._decided_s = self._cloud_seen_s = -math.inf
        self._shaded_since_s = math.inf
        # Times and powers in shade, both rising, so that the first is the lowest.
        self._in_shade: deque[tuple[float, float]] = deque()

    def observe(self, time_s: float, output_w: float) -> None:
        """Takes what the plant delivered, limited or not."""
        self._outputs.append((time_s, output_w))
        while self._outputs[0][0] < time_s - WINDOW_S:
            self._outputs.popleft()

    def has_reading(self, now_s: float) -> bool:
        return bool(self._outputs) and now_s - self._outputs[-1][0] <= FRESH_READING_S

    def decide(self, now_s: float, threat: Threat | None) -> float | None:
        """The limit from now on. Without a forecast or a fresh reading there is none."""
        elapsed_s = min(now_s - self._decided_s, 2 * self._interval_s)
        self._decided_s = now_s
        if threat is None or not self.has_reading(now_s):
            self.limit_w, self._cloud_seen_s, self._shaded_since_s = None, -math.inf, math.inf
        elif self._has_been_clear(now_s, threat):
            self.limit_w = None
        else:
            self.limit_w = self._towards(self._safe_w(now_s, threat), elapsed_s)
        return self.limit_w

    def _has_been_clear(self, now_s: float, threat: Threat) -> bool:
        """For as long as it takes to climb to full power, so that letting go makes no step."""
        if threat.p_shade.max() >= self._shade_chance:
            self._cloud_seen_s = now_s
        return now_s - self._cloud_seen_s > self._rating_w / self._rate_w_per_s

    def _safe_w(self, now_s: float, threat: Threat) -> float:
        """The most power from which every likely shadow can be met."""
        left_s = np.maximum(threat.issued_s + threat.leads_s - now_s - EARLY_S, 0)
        low_w = np.maximum(threat.low_w, self._measured_in_shade_w(now_s, threat))
        reach_w = low_w + LAST_DROP * self._allowed_w + self._rate_w_per_s * left_s
        odds = np.interp(threat.leads_s, NEAR_AND_FAR_S, NEEDED_ODDS) * self._shade_chance
        is_likely = threat.p_shade >= odds / (odds + 1 - self._shade_chance)
        return float(reach_w.min(where=is_likely, initial=np.inf))

    def _measured_in_shade_w(self, now_s: float, threat: Threat) -> float:
        """After a whole window in shade, the meter knows better than the camera how deep it is.

        Else a veil, or dirt that looks like cloud, would hold a sunlit plant down all day.
        Between shadows, the next is taken to be as deep as the deepest of late.
        """
        is_shaded = threat.p_shade[0] >= SHADED_AT
        self._shaded_since_s = min(self._shaded_since_s, now_s) if is_shaded else math.inf
        while self._in_shade and self._in_shade[0][0] < now_s - SHADE_MEMORY_S:
            self._in_shade.popleft()
        if now_s - self._shaded_since_s < WINDOW_S:
            return self._in_shade[0][1] if self._in_shade else 0.0
        lowest_w = min(output_w for _, output_w in self._outputs)
        while self._in_shade and self._in_shade[-1][1] >= lowest_w:
            self._in_shade.pop()
        self._in_shade.append((now_s, lowest_w))
        return lowest_w

    def _towards(self, safe_w: float, elapsed_s: float) -> float | None:
        outputs_w = [output_w for _, output_w in self._outputs]
        step_w = self._rate_w_per_s * elapsed_s
        old_w = self._rating_w if self.limit_w is None else self.limit_w
        # Down to the output a limit costs nothing and changes nothing, so it may jump there.
        lowest_w = max(min(old_w, outputs_w[-1]) - step_w, max(outputs_w) - self._allowed_w)
        # This also holds the plant back when the sun returns, which takes no forecast.
        highest_w = min(old_w + step_w, min(outputs_w) + self._allowed_w)
        new_w = max(min(max(safe_w, lowest_w), highest_w), self._floor_w)
        if new_w >= self._rating_w:
            return None
        return old_w if abs(new_w - old_w) < DEAD_BAND * step_w else new_w
