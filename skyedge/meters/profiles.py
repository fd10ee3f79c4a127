"""Where each kind of web device tells PV power, with its sign, its night and its staleness.

A reader raises MeterError, or LookupError, TypeError or ValueError for a reply of another shape.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from skyedge.meters.payload import number_in
from skyedge.meters.sample import MeterError, Sample, no_value
from skyedge.meters.web_device import WebDevice

# Eight of AhoyDTU's 15 s rounds. Both DTUs go on showing an inverter that they have lost.
STALE_S = 120
# An Envoy without current transformers hears from its inverters each 5 to 15 min.
ENVOY_INVERTERS_STALE_S = 1200
# A plug cannot tell what an inverter draws at night from what it gives.
STANDBY_W = 5.0
MOST_AHOY_INVERTERS = 32
_HOME_ASSISTANT_UNITS = {"W": 1, "kW": 1e3, "MW": 1e6, "mW": 1e-3, "W/m²": 1, "W/m2": 1}
_SHELLY_FIELDS = {"switch": "apower", "pm1": "apower", "em1": "act_power", "em": "total_act_power"}


def _number(value: Any) -> float:
    if isinstance(value, bool) or not math.isfinite(number := float(value)):
        raise ValueError(value)
    return number


def _magnitude(watts: float) -> Sample:
    """For a meter whose sign depends on how it was wired."""
    return Sample(abs(watts) if abs(watts) >= STANDBY_W else 0.0)


def _stale(device: WebDevice) -> MeterError:
    fix = "check the inverter and its radio link"
    return MeterError("meter_no_value", f"{device.name} shows an old value; {fix}.")


def _any_json(device: WebDevice) -> Sample:
    reply = device.reply()
    if reply.status != 200 or device.meter.field:
        device.document(reply, "check [meter] url")
    return Sample(number_in(reply.body, device.meter.field, device.name, is_bounded=True))


def _fronius(device: WebDevice) -> Sample:
    path = "/solar_api/v1/GetPowerFlowRealtimeData.fcgi"
    reply = device.json(path, "switch on Solar API under Communication on its own page")
    if reply["Head"]["Status"]["Code"] != 0:
        raise no_value(device.name)
    return Sample(_number(reply["Body"]["Data"]["Site"]["P_PV"] or 0))  # It is null at night.


def _shelly(device: WebDevice) -> Sample:
    channel = device.meter.channel or 0
    if "gen" not in device.json("/shelly"):
        status = device.json("/status")
        meter = (status.get("emeters") or status["meters"])[channel]
        if meter.get("is_valid") is False:
            raise no_value(device.name)
        return _magnitude(_number(meter["power"]))
    status = device.json("/rpc/Shelly.GetStatus")
    for kind, field in _SHELLY_FIELDS.items():
        if field in (part := status.get(f"{kind}:{channel}", {})):
            if part[field] is None:
                raise no_value(device.name)
            return _magnitude(_number(part[field]))
    raise LookupError(channel)


def _opendtu(device: WebDevice) -> Sample:
    status = device.json("/api/livedata/status")
    power_w = _number(status["total"]["Power"]["v"])
    polled = [each for each in status["inverters"] if each.get("poll_enabled", True)]
    if not polled:  # Polling is off for the night.
        return Sample(0.0)
    if any(not each["reachable"] or each["data_age"] > STALE_S for each in polled):
        raise _stale(device)
    limits_w = [each.get("limit_absolute", -1) for each in polled]
    return Sample(power_w, ceiling_w=sum(limits_w) if min(limits_w) > 0 else None)


def _ahoydtu(device: WebDevice) -> Sample:
    inverters = [device.json(f"/api/inverter/id/{device.meter.channel or 0}")]
    while device.meter.channel is None and len(inverters) < MOST_AHOY_INVERTERS:
        reply = device.reply(f"/api/inverter/id/{len(inverters)}")
        if reply.status != 200 or device.document(reply).get("id") != len(inverters):
            break
        inverters.append(device.document(reply))
    enabled = [each for each in inverters if each.get("enabled", True)]
    power_w = sum(_number(each["ch"][0][2]) for each in enabled)
    if any(time.time() - each["ts_last_success"] > STALE_S for each in enabled):
        raise _stale(device)
    return Sample(power_w)


def _envoy(device: WebDevice) -> Sample:
    items = device.json("/production.json?details=1")["production"]
    metered = [i for i in items if i.get("measurementType") == "production" and i["activeCount"]]
    item = (metered or [each for each in items if each["type"] == "inverters"])[0]
    power_w = max(_number(item["wNow"]), 0)  # A current transformer shows the draw at night.
    oldest_s = STALE_S if metered else ENVOY_INVERTERS_STALE_S
    if power_w and time.time() - item.get("readingTime", math.inf) > oldest_s:
        raise _stale(device)
    return Sample(power_w)


def _tasmota(device: WebDevice) -> Sample:
    login = device.login()
    query = {"user": login[0], "password": login[1]} if login else None
    status = device.document(device.reply("/cm?cmnd=Status%208", query))
    if "WARNING" in status:  # Older firmware refuses with status 200.
        raise device.login_refused()
    power, channel = status["StatusSNS"]["ENERGY"]["Power"], device.meter.channel
    phases = power if isinstance(power, list) else [power]
    return _magnitude(sum(map(_number, phases if channel is None else [phases[channel]])))


def _homewizard(device: WebDevice) -> Sample:
    is_v2 = device.meter.has_token
    reading = device.json("/api/measurement" if is_v2 else "/api/v1/data")
    if "meter_model" in reading or "smr_version" in reading:
        fix = "use a kWh meter or a socket in the inverter's line"
        raise MeterError("meter_rubbish", f"{device.name} is a P1, which reads the grid; {fix}.")
    return Sample(max(-_number(reading["power_w" if is_v2 else "active_power_w"]), 0))


def _evcc(device: WebDevice) -> Sample:
    state = device.json("/api/state")
    state = state.get("result", state)  # Before version 0.207.
    if state["pvPower"] is None:
        raise no_value(device.name)
    if state.get("pv") == []:
        fix = "give evcc a PV meter, or read the inverter itself"
        raise MeterError("meter_rubbish", f"{device.name} guesses PV from the grid; {fix}.")
    return Sample(_number(state["pvPower"]))


def _home_assistant(device: WebDevice) -> Sample:
    entity = quote(device.meter.entity or "", safe="")
    state = device.json(f"/api/states/{entity}", "check [meter] entity")
    value = number_in(str(state["state"]).encode(), None, device.name)
    unit = state["attributes"].get("unit_of_measurement", "W")
    if unit not in _HOME_ASSISTANT_UNITS:
        fix = "choose a sensor of power, in W or kW"
        raise MeterError("meter_rubbish", f"[meter] entity is in {str(unit)[:20]!r}; {fix}.")
    return Sample(value * _HOME_ASSISTANT_UNITS[unit])


@dataclass(frozen=True)
class WebProfile:
    title: str
    read: Callable[[WebDevice], Sample]
    interval_s: float
    """As often as the device has news, or as its maker allows."""
    port: int = 80
    has_own_certificate: bool = False
    """With a token it is reached over HTTPS, under a certificate that no authority knows."""


PROFILES = {
    "http": WebProfile("JSON source", _any_json, 5),
    "fronius": WebProfile("Fronius", _fronius, 4),
    "shelly": WebProfile("Shelly", _shelly, 2),
    "opendtu": WebProfile("OpenDTU", _opendtu, 5),
    "ahoydtu": WebProfile("AhoyDTU", _ahoydtu, 15),
    "envoy": WebProfile("Enphase Envoy", _envoy, 10, has_own_certificate=True),
    "tasmota": WebProfile("Tasmota", _tasmota, 2),
    "homewizard": WebProfile("HomeWizard", _homewizard, 2, has_own_certificate=True),
    "evcc": WebProfile("evcc", _evcc, 10, port=7070),
    "home-assistant": WebProfile("Home Assistant", _home_assistant, 2, port=8123),
}
