"""Finds out what kind of meter is at an address. It contacts that host and no other."""

import socket
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any
from urllib.parse import urlsplit

from skyedge.config.meter import MeterSettings
from skyedge.errors import UserError
from skyedge.fieldbus import sunspec
from skyedge.fieldbus.modbus import ModbusError, ModbusLink
from skyedge.meters import huawei, mppt
from skyedge.meters.http import HttpDriver
from skyedge.meters.live import driver_for
from skyedge.meters.profiles import PROFILES
from skyedge.meters.sample import MeterError

Keys = dict[str, Any]
WAIT_S = 3.0
# SolarEdge listens on the second.
MODBUS_PORTS = (502, 1502)
MODBUS_TITLES = {"sunspec": "SunSpec inverter", "sma": "SMA inverter", "huawei": "Huawei inverter"}


class LoginNeededError(UserError):
    pass


@dataclass(frozen=True)
class Found:
    keys: Keys
    """Of `[meter]`."""
    title: str
    power_w: float | None
    """None while it has no value, as at night."""


def find_meter(address: str, given: Keys) -> Found:
    """`address` is a host, host:port or URL; `given` holds further keys, such as a login.

    Raises UserError.
    """
    refusal, objection = None, None
    for keys in candidates(address, given):
        try:
            return _ask(keys)
        except MeterError as error:
            if error.problem.code == "meter_login":
                refusal = refusal or error
            objection = objection or error
        except ModbusError as error:
            objection = objection or MeterError("meter_refuses", str(error))
    if refusal:
        raise LoginNeededError(str(refusal))
    if objection and (given.keys() & {"source", "field", "entity"}):
        raise UserError(str(objection))
    raise UserError(
        "No known meter answers there. Inverters sleep at night, and many come with Modbus or "
        "their web API switched off; check that and the address."
    )


def candidates(address: str, given: Keys, *, only_listening: bool = True) -> Iterator[Keys]:
    """The tables that could describe the device, the likeliest first."""
    is_url = "://" in address
    try:
        parts = urlsplit(address if is_url else f"//{address}")
        host, port = parts.hostname or "", parts.port
    except ValueError:
        host = ""
    if not host:
        raise UserError("Write the meter's address like 192.168.1.30, or as a whole URL.")

    @cache
    def listens(port: int) -> bool:
        with suppress(OSError, UnicodeError), socket.create_connection((host, port), WAIT_S):
            return True
        return False

    implied = "http" if "field" in given else "home-assistant" if "entity" in given else None
    named = given.get("source", implied)
    known = [name for name in PROFILES if name not in ("http", "home-assistant")]
    # The web first: a hybrid's own API tells the panels from the battery.
    for source in [named] if named else [*known, *([] if is_url else MODBUS_TITLES)]:
        keys = {"source": source} | given
        if source in MODBUS_TITLES:
            keys, usual = {"source": source}, MODBUS_PORTS
        elif is_url or source == "http":
            whole = address if is_url else f"http://{address}"
            yield keys | {"url": whole if source == "http" else f"{parts.scheme}://{parts.netloc}"}
            continue
        else:
            is_tls = PROFILES[source].has_own_certificate and "token" in given
            usual = (443 if is_tls else PROFILES[source].port,)  # type: ignore[assignment]
        for each in (port,) if port else usual:
            if not only_listening or listens(each):
                yield keys | {"host": host} | ({} if each == usual[0] else {"port": each})


def _ask(keys: Keys) -> Found:
    try:
        meter = MeterSettings.model_validate(keys | {"timeout_s": WAIT_S})
    except ValueError:
        fix = "a URL needs a field, and Home Assistant an entity and a token"
        raise UserError(f"That does not describe a meter; {fix}.") from None
    title = MODBUS_TITLES.get(meter.source) or PROFILES[meter.source].title
    try:
        if meter.source in PROFILES:
            driver = HttpDriver(meter)
            with closing(driver.device):
                return Found(keys, title, driver.sample().value)
        with closing(ModbusLink(meter, huawei.SETTLE_S * (meter.source == "huawei"))) as link:
            if meter.source == "sunspec" and _has_battery(link):
                keys = keys | {"dc_power": True}
                meter = meter.model_copy(update={"dc_power": True})
            return Found(keys, title, driver_for(link, meter).sample().value)
    except MeterError as error:
        if error.problem.code != "meter_no_value":
            raise
        return Found(keys, title, None)


def _has_battery(link: ModbusLink) -> bool:
    device = sunspec.scan(link, None, (101, 102, 103, 111, 112, 113, 701))
    return bool(device.first(mppt.STORAGE_MODELS) and device.first([mppt.MODEL]))
