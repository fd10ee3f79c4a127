"""`skyedge doctor` on the limiter. It only reads."""

from collections.abc import Iterator
from contextlib import closing

from skyedge.config import Settings
from skyedge.doctor.findings import Finding
from skyedge.fieldbus.modbus import ModbusError, ModbusLink
from skyedge.limiter.inverter import SunSpecLimit, UnfitError


def check_limiter(settings: Settings) -> Iterator[Finding]:
    limiter, meter, plant = settings.limiter, settings.meter, settings.plant
    if not (limiter and meter and plant):
        return
    if limiter.dry_run:
        yield Finding("note", "A dry run: nothing is limited until dry_run is removed.")
    if limiter.allow_no_revert:
        yield Finding("note", "With allow_no_revert, a crash may leave the plant limited.")
    if limiter.via == "setpoint":
        yield Finding("ok", "The limit is published. A controller must apply it, and lift it.")
        return
    try:
        with closing(ModbusLink(meter)) as link:
            SunSpecLimit(link, meter.sunspec_unit_id, limiter, plant.rating_w).check()
    except UnfitError as error:
        # The limit that it finds may be that of the running daemon.
        yield Finding("note" if error.code == "limiter_overruled" else "FIX", str(error))
    except ModbusError as error:
        yield Finding("FIX", str(error))
    else:
        yield Finding("ok", f"{link.name} shows a power limit. Writing it was not tried.")
