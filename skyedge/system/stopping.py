"""Turns SIGTERM, Ctrl-C and a hang-up into a request to stop. Light, so it is in place early."""

import math
import os
import signal
import sys
import threading
import time

# A process that has not ended by itself this long after the signal is ended by force.
STOP_WITHIN_S = 4.7


class StopRequest:
    """Call it to ask whether to stop."""

    def __init__(self, after_s: float | None = None) -> None:
        """With `after_s`, the answer is yes from that long after it is first asked."""
        self._after_s = math.inf if after_s is None else after_s
        self._deadline_s: float | None = None
        self._signalled = False
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            # `nohup` asks for hang-ups to be ignored.
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._on_signal)

    def __call__(self) -> bool:
        if self._deadline_s is None:
            self._deadline_s = time.monotonic() + self._after_s
        return self._signalled or time.monotonic() >= self._deadline_s

    def _on_signal(self, *_: object) -> None:
        if self._signalled:
            return
        self._signalled = True
        last_resort = threading.Timer(STOP_WITHIN_S, os._exit, (1,))
        last_resort.daemon = True
        last_resort.start()
        # Nobody asks while the libraries load, and on a Pi that takes longer than stopping may.
        if self._deadline_s is None:
            sys.exit(0)
