"""The daemon's only source of time, and how far to believe it."""

import ctypes
import math
import sys
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path

from skyedge.config.service import ClockSettings
from skyedge.records import Problem
from skyedge.system.hardware import HardwareMonitor

# No true clock shows a time from before this program was written.
EARLIEST = datetime(2025, 1, 1, tzinfo=UTC)
# Time services slew smaller errors away; a larger jump against the monotonic clock is a step.
STEP_S = 2.0
_ADJTIMEX_TIME_ERROR = 5


class Clock:
    """The computer's clocks. Tests and benchmarks put a faster one in its place."""

    def now(self) -> datetime:
        return datetime.now(UTC)

    def monotonic_s(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def synchronised(self) -> bool | None:
        """Whether a time service has set the clock; None where the system does not say."""
        if sys.platform != "linux":
            return None
        # The kernel forgets after nine hours offline; this file lasts until the next boot.
        if Path("/run/systemd/timesync/synchronized").exists():
            return True
        # A zeroed struct timex only reads.
        state: int = ctypes.CDLL(None).adjtimex((ctypes.c_char * 512)())
        return None if state < 0 else state != _ADJTIMEX_TIME_ERROR

    def steady(self) -> Callable[[], datetime]:
        """A `now` that runs on evenly from this moment, whatever is done to the wall clock."""
        start, start_s = self.now(), self.monotonic_s()
        return lambda: start + timedelta(seconds=self.monotonic_s() - start_s)


class Every:
    """True at most once a period, and the first time."""

    def __init__(self, period_s: float, monotonic_s: Callable[[], float]) -> None:
        self._period_s = period_s
        self._monotonic_s = monotonic_s
        self._last_s = -math.inf

    def __call__(self) -> bool:
        # A little early counts, or a jittering 10-s camera would meet a 10-s period every 20 s.
        due = self._monotonic_s() - self._last_s >= 0.95 * self._period_s
        if due:
            self._last_s = self._monotonic_s()
        return due


class ClockWatch:
    """Notices steps, and decides whether the time is good enough to place the sun."""

    def __init__(self, clock: Clock, settings: ClockSettings, board: HardwareMonitor) -> None:
        self._clock = clock
        self._expected = clock.steady()
        # Without a battery a board wakes at the time it was switched off: plausible, but wrong.
        self._trusted = settings.trust or not board.forgets_time()
        self.synchronised = clock.synchronised()

    def check(self) -> float:
        """The seconds by which the clock was stepped since the last check, or 0."""
        self.synchronised = self._clock.synchronised()
        self._trusted |= self.synchronised is True
        expected, self._expected = self._expected, self._clock.steady()
        step_s = (self._expected() - expected()).total_seconds()
        return step_s if abs(step_s) > STEP_S else 0.0

    @property
    def problem(self) -> Problem | None:
        if self._clock.now() >= EARLIEST and (self._trusted or self.synchronised is not False):
            return None
        return Problem(
            "clock_not_set",
            "The clock has not been set, so the sun cannot be placed. Connect to a time server "
            "(see `timedatectl`), or set the time by hand and add `trust = true` under [clock].",
        )
