"""Keeps a live source running on a thread of its own, and holds its newest frame."""

import logging
import math
import threading
import time
from collections import deque
from contextlib import suppress
from datetime import datetime
from statistics import median
from typing import Self

from skyedge.cameras.decoding import BadImageError, OversizedImageError
from skyedge.cameras.screening import Screen
from skyedge.cameras.source import Source, SourceError
from skyedge.records import Frame, Problem

log = logging.getLogger(__name__)

# One bad or late frame is no fault. A fault is no good frame for this many intervals,
PATIENCE_INTERVALS = 3
# and for at least this long.
PATIENCE_S = 10.0
# A source that answers with nothing usable for so many times its patience is opened afresh.
REOPEN_AFTER_PATIENCES = 3
FIRST_RETRY_S = 1.0
# Retries slow down to this many turns of asking, within LAST_RETRY_S.
RETRY_TURNS = 5
LAST_RETRY_S = 30.0
CLOSE_WITHIN_S = 1.8
TRY_IDLE_EVERY_S = 1800.0
# A longer gap between frames is an outage and not the camera's pace.
_MAX_INTERVAL_S = 300.0


class Camera:
    """The newest frame of a source that may hang, fail or send rubbish at any time."""

    def __init__(
        self,
        source: Source,
        stopping: threading.Event,
        name: str,
        interval_s: float,
        *,
        ask_every_s: float,
    ) -> None:
        """`stopping` is set on close; a source that waits should watch it."""
        self.skipped = 0
        """Frames that were unreadable, repeated or not of a sky."""
        self.dropped = 0
        """Good frames that a newer one replaced before they were read."""
        self.playback_shift_s: float | None = None
        """For a recording: add this to a frame's time to get the time when it was taken."""
        self._source, self._stopping, self._name = source, stopping, name
        self._ask_every_s = ask_every_s
        self._interval_s = interval_s
        self._gaps_s: deque[float] = deque(maxlen=5)
        self._last_time: datetime | None = None
        self._screen = Screen()
        self._changed = threading.Condition()
        self._newest: Frame | None = None
        self._idle = False
        self._idle_fault: Problem | None = None
        self._tried_at = 0.0
        self._fault: Problem | None = None
        self._last_rejection: Problem | None = None
        self._good_at = self._opened_at = time.monotonic()
        self._retry_s = FIRST_RETRY_S
        self._last_retry_s = min(max(RETRY_TURNS * ask_every_s, FIRST_RETRY_S), LAST_RETRY_S)
        self._thread = threading.Thread(target=self._run, name="camera", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._changed:
            self._stopping.set()
            self._changed.notify_all()
        if self._thread.is_alive():
            self._thread.join(CLOSE_WITHIN_S)

    def read(self, timeout_s: float) -> Frame | None:
        """The newest frame that has not been given yet, or None after `timeout_s`."""
        with self._changed:
            self._changed.wait_for(lambda: self._newest or self._stopping.is_set(), timeout_s)
            frame, self._newest = self._newest, None
            return frame

    def idle(self, idle: bool) -> None:
        """While idle the device is released, but for a brief try now and then."""
        with self._changed:
            if idle != self._idle:
                self._idle = idle
                # A camera that has just given frames needs no try before the night is long.
                self._tried_at = time.monotonic() if self._last_time else -math.inf
                self._idle_fault = _lasting(self._fault) if idle else None
                self._newest = self._last_time = self._fault = self._last_rejection = None
                self._good_at = self._opened_at = time.monotonic()
                self._changed.notify_all()

    @property
    def interval_s(self) -> float:
        """The usual time between frames, as measured once frames come."""
        return self._interval_s

    @property
    def problem(self) -> Problem | None:
        if self._idle:
            return self._idle_fault
        if self._fault or time.monotonic() - self._good_at < self._patience_s:
            return self._fault
        return self._last_rejection or Problem(
            "camera_silent", f"No new frame comes from {self._name}; check that it is running."
        )

    @property
    def _patience_s(self) -> float:
        return max(PATIENCE_INTERVALS * self._interval_s, PATIENCE_S)

    def _run(self) -> None:
        while not self._stopping.is_set():
            if self._idle:
                self._rest()
                continue
            began = time.monotonic()
            if self._capture():
                wait_s = self._ask_every_s - (time.monotonic() - began)
                if wait_s < 0:  # Opening is slow, and two frames at once would show no motion.
                    wait_s = self._ask_every_s / 2
            else:
                self._release()
                wait_s, self._retry_s = self._retry_s, min(2 * self._retry_s, self._last_retry_s)
            with self._changed:
                self._changed.wait_for(lambda: self._idle or self._stopping.is_set(), wait_s)
        self._release()

    def _rest(self) -> None:
        """So that a camera which is gone is told of by night, while there is time to mend it."""
        every_s = LAST_RETRY_S if self._idle_fault else TRY_IDLE_EVERY_S
        if time.monotonic() - self._tried_at >= every_s:
            self._fault, deadline_s = None, time.monotonic() + PATIENCE_S
            with suppress(Exception):
                while self._idle and time.monotonic() < deadline_s and not self._stopping.is_set():
                    try:
                        if self._source.capture():
                            break
                    except SourceError as error:
                        self._fault = error.problem
                        break
                    self._stopping.wait(min(self._ask_every_s, FIRST_RETRY_S))
            self._idle_fault, self._fault = _lasting(self._fault), None
            self._tried_at = time.monotonic()
        self._release()
        with self._changed:
            self._changed.wait_for(lambda: not self._idle or self._stopping.is_set(), LAST_RETRY_S)

    def _capture(self) -> bool:
        """Whether the source may stay open."""
        try:
            if frame := self._source.capture():
                if rejection := self._screen.objection(frame.image, time.monotonic()):
                    self._reject(rejection)
                else:
                    self._accept(frame)
        except OversizedImageError as error:
            self._fault = Problem("camera_image_too_large", f"A frame of {self._name} {error}.")
            self._reject(self._fault)
        except BadImageError as error:
            message = f"A frame of {self._name} {error}; check what writes or sends it."
            self._reject(Problem("camera_bad_frames", message))
        except SourceError as error:
            self._fault = error.problem
            return False
        except Exception as error:
            # Only the kind: a network library's message may quote a URL with its password.
            message = f"The driver for {self._name} failed ({type(error).__name__}); report this."
            self._fault = Problem("camera_failed", message)
            return False
        fruitless_s = time.monotonic() - max(self._good_at, self._opened_at)
        return fruitless_s < REOPEN_AFTER_PATIENCES * self._patience_s

    def _accept(self, frame: Frame) -> None:
        with self._changed:
            if self._idle:
                return
            if self._last_time is not None and self._fault is None:
                self._note_gap((frame.time - self._last_time).total_seconds())
            self.dropped += self._newest is not None
            self._newest, self._last_time = frame, frame.time
            self._fault = self._last_rejection = None
            self._good_at, self._retry_s = time.monotonic(), FIRST_RETRY_S
            self._changed.notify_all()

    def _note_gap(self, gap_s: float) -> None:
        if 0 < gap_s <= _MAX_INTERVAL_S:
            self._gaps_s.append(gap_s)
        # Three, so that one outage or step of the clock does not pass for the pace.
        if len(self._gaps_s) >= 3:
            self._interval_s = max(median(self._gaps_s), self._ask_every_s)

    def _reject(self, why: Problem) -> None:
        self.skipped += 1
        self._last_rejection = why
        # It answers again, so an earlier fault is no longer the cause.
        if self._fault is not None:
            self._fault = why

    def _release(self) -> None:
        try:
            self._source.close()
        except Exception as error:
            log.debug("Closing %s failed (%s)", self._name, type(error).__name__)
        self._opened_at = time.monotonic()


def _lasting(fault: Problem | None) -> Problem | None:
    """None for what the night explains: many programs stop writing frames at dusk."""
    return None if fault is None or fault.code == "camera_old_frames" else fault
