"""The live meter of `[meter]`."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Self

from skyedge.config import Settings
from skyedge.config.meter import MeterSettings
from skyedge.errors import UserError
from skyedge.fieldbus.modbus import ModbusLink
from skyedge.meters import huawei, mqtt
from skyedge.meters.http import HttpDriver
from skyedge.meters.inbox import Inbox
from skyedge.meters.polling import Poller
from skyedge.meters.register import RegisterDriver
from skyedge.meters.sample import Driver
from skyedge.meters.sma import SmaDriver
from skyedge.meters.sunspec import SunSpecDriver
from skyedge.records import Problem, Reading
from skyedge.solar.ephemeris import Ephemeris

DEFAULT_INTERVAL_S = 2.0
# With the sun lower than this, an inverter may be asleep, and many then drop off the network.
ASLEEP_ZENITH_DEG = 80.0

_DRIVERS: dict[str, Callable[[ModbusLink, MeterSettings], Driver]] = {
    "sunspec": SunSpecDriver,
    "sma": SmaDriver,
    "huawei": huawei.HuaweiDriver,
    "modbus": RegisterDriver,
}


class Meter:
    """Reads in the background while it is entered. Nothing here waits for the device."""

    def __init__(
        self, feed: Poller | mqtt.Subscriber, inbox: Inbox, ephemeris: Ephemeris, hold_s: float = 0
    ) -> None:
        self.name = feed.name
        self._feed, self._inbox, self._ephemeris, self._hold_s = feed, inbox, ephemeris, hold_s

    def __enter__(self) -> Self:
        self._feed.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._feed.stop()

    def take(self) -> list[Reading]:
        """The readings since the last call, oldest first."""
        return self._inbox.take(self._hold_s)

    @property
    def link(self) -> ModbusLink | None:
        """For whatever else talks to the same inverter, which may take only one client."""
        link = self._feed.link if isinstance(self._feed, Poller) else None
        return link if isinstance(link, ModbusLink) else None

    @property
    def fault(self) -> Problem | None:
        """Why no usable readings come, at any hour."""
        return self._inbox.problem(self.name)

    @property
    def problem(self) -> Problem | None:
        """The fault, unless night explains it."""
        fault = self.fault
        if (
            fault is None
            or self._ephemeris.position(datetime.now(UTC)).zenith_deg < ASLEEP_ZENITH_DEG
        ):
            return fault
        # A broker does not sleep, and no sleep explains a wrong login or field.
        is_broker = isinstance(self._feed, mqtt.Subscriber) and fault.code == "meter_unreachable"
        return fault if is_broker or fault.code in ("meter_rubbish", "meter_login") else None


def driver_for(link: ModbusLink, meter: MeterSettings) -> Driver:
    return _DRIVERS[meter.source](link, meter)


def open_meter(settings: Settings, ephemeris: Ephemeris | None = None) -> Meter:
    """A meter that is missing is a `problem` and not an error: it may come later."""
    meter = settings.meter
    if meter is None:
        raise UserError("The settings have no [meter] table; add one with a source.")
    if ephemeris is None:
        is_simulated = settings.camera is not None and settings.camera.kind == "simulator"
        ephemeris = (Ephemeris.always_day if is_simulated else Ephemeris)(settings.site)
    if meter.source == "mqtt":
        inbox = Inbox(meter, settings.plant, mqtt.INTERVAL_S)
        hold_s = mqtt.FLAG_WAIT_S if meter.limited_topic else 0
        return Meter(mqtt.Subscriber(meter, settings.mqtt, inbox), inbox, ephemeris, hold_s)
    if meter.is_web:
        web = HttpDriver(meter)
        interval_s = meter.interval_s or web.profile.interval_s
        inbox = Inbox(meter, settings.plant, interval_s)
        # Small devices serve few sockets at a time, and drop idle ones without a word.
        poller = Poller(web.device, web, inbox, interval_s, keep_connection=False)
        return Meter(poller, inbox, ephemeris)
    is_huawei = meter.source == "huawei"
    interval_s = meter.interval_s or (huawei.INTERVAL_S if is_huawei else DEFAULT_INTERVAL_S)
    if is_huawei and "timeout_s" not in meter.model_fields_set:
        meter = meter.model_copy(update={"timeout_s": huawei.TIMEOUT_S})
    link = ModbusLink(meter, huawei.SETTLE_S if is_huawei else 0)
    inbox = Inbox(meter, settings.plant, interval_s)
    driver = driver_for(link, meter)
    poller = Poller(link, driver, inbox, interval_s, keep_connection=meter.keep_connection)
    return Meter(poller, inbox, ephemeris)
