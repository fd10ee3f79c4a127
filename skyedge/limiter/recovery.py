"""Tells the readings that a limit holds down, until the power has recovered from it."""

import math

# Of the rating: a meter and an inverter differ by this much on what "at the limit" is.
TOLERANCE = 0.03
# A climb has ended when the power has not risen by this share of the rating for this long. The
# sun itself climbs more slowly, and no inverter does.
RISE, SETTLED_S = 0.004, 45.0
# At the 10% a minute that grid codes ask for after a reconnection.
LONGEST_CLIMB_S = 600.0


class Recovery:
    def __init__(self, rating_w: float, lapse_s: float) -> None:
        """An inverter or a controller may keep a limit for `lapse_s` after it was last asked to."""
        self._rating_w, self._lapse_s = rating_w, lapse_s
        self._bound_w = self._reached_w = math.inf
        self._bound_s = self._rose_s = -math.inf

    def holds_down(self, now_s: float, output_w: float, limit_w: float) -> bool:
        """`limit_w` is what may be in force: infinite if nothing is, and 0 if nobody knows what."""
        tolerance_w = TOLERANCE * self._rating_w
        if output_w >= limit_w - tolerance_w:
            self._bound_w = self._reached_w = output_w
            self._bound_s = self._rose_s = now_s
            return True
        if output_w > self._reached_w + RISE * self._rating_w:
            self._reached_w, self._rose_s = output_w, now_s
        elif output_w < self._reached_w - tolerance_w and now_s - self._bound_s < LONGEST_CLIMB_S:
            self._rose_s = now_s  # A shadow hides how far the climb has come.
        has_not_left = self._reached_w < self._bound_w + tolerance_w
        waits = has_not_left and now_s - self._bound_s < self._lapse_s
        if now_s - self._rose_s > SETTLED_S and not waits:
            self._reached_w = math.inf
        # What is lower than the climb has come is a cloud's doing.
        return output_w >= self._reached_w - tolerance_w
