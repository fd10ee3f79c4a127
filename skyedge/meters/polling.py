"""Asks a device again and again, on a thread of its own."""

import threading
import time

from skyedge.fieldbus.modbus import (
    HungUpError,
    ModbusError,
    ModbusLink,
    NoAnswerError,
    UnreachableError,
)
from skyedge.meters.inbox import Inbox
from skyedge.meters.sample import Driver, MeterError, Sample
from skyedge.meters.web_device import WebDevice
from skyedge.records import Problem

FIRST_RETRY_S = 1.0
LAST_RETRY_S = 30.0
# Where each new connection ends the one before, trying often would keep the owner's energy
# manager off its inverter. A refused login, too, may get an address banned.
LAST_RETRY_AFTER_HANG_UP_S = 300.0
# Only a link that has worked for this long has its earlier failures forgotten.
STEADY_S = 60.0
# A device may change a value and its scale factor a moment apart, which is off by ten. A change
# by this factor is therefore read once more.
SUSPECT_FACTOR = 4.0
SECOND_LOOK_S = 0.5
CLOSE_WITHIN_S = 1.0

_CODES = {
    UnreachableError: "meter_unreachable",
    HungUpError: "meter_busy",
    NoAnswerError: "meter_silent",
}


class Poller:
    def __init__(
        self,
        link: ModbusLink | WebDevice,
        driver: Driver,
        inbox: Inbox,
        interval_s: float,
        *,
        keep_connection: bool,
    ) -> None:
        self.name = link.name
        self.link = link
        self._driver, self._inbox = driver, inbox
        self._interval_s, self._keep_connection = interval_s, keep_connection
        self._last_value: float | None = None
        self._retry_s = FIRST_RETRY_S
        self._failed_at_s = -STEADY_S
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="meter", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(CLOSE_WITHIN_S)

    def _run(self) -> None:
        while not self._stopping.is_set():
            began_s = time.monotonic()
            pause_s = self._poll()
            if not self._keep_connection:
                self.link.close()
            self._stopping.wait(max(pause_s, began_s + self._interval_s - time.monotonic()))
        self.link.close()

    def _poll(self) -> float:
        """The least time to wait before the next."""
        try:
            self._inbox.put(self._confirmed_sample())
        except MeterError as error:
            self._inbox.fail(error.problem)
            if error.problem.code == "meter_login":
                return self._back_off(LAST_RETRY_AFTER_HANG_UP_S)
        except ModbusError as error:
            self._inbox.fail(Problem(_CODES.get(type(error), "meter_refuses"), str(error)))
            is_hang_up = isinstance(error, HungUpError)
            return self._back_off(LAST_RETRY_AFTER_HANG_UP_S if is_hang_up else LAST_RETRY_S)
        except Exception as error:
            self.link.close()
            self._inbox.fail(Problem("meter_failed", f"{self.name} failed with {error!r}."))
            return self._back_off(LAST_RETRY_S)
        if time.monotonic() - self._failed_at_s >= STEADY_S:
            self._retry_s = FIRST_RETRY_S
        return 0

    def _confirmed_sample(self) -> Sample:
        sample = self._driver.sample()
        if self._last_value is not None and isinstance(self.link, ModbusLink):
            low, high = sorted((abs(sample.value), abs(self._last_value)))
            if high > SUSPECT_FACTOR * low:
                self._stopping.wait(SECOND_LOOK_S)
                sample = self._driver.sample()
        self._last_value = sample.value
        return sample

    def _back_off(self, longest_s: float) -> float:
        pause_s = min(self._retry_s, longest_s)
        self._retry_s = 2 * pause_s
        self._failed_at_s = time.monotonic() + pause_s
        return pause_s
