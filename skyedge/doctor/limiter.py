"""`skyedge doctor` on the limiter. It only reads."""

from collections.abc import Iterator
from contextlib import closing

from skyedge.config import Settings
from skyedge.doctor.findings import Finding
from skyedge.fieldbus.modbus import ModbusError, ModbusLink
from skyedge.limiter.claim import ClaimFile, claim_path
from skyedge.limiter.controls import UnfitError
from skyedge.limiter.inverter import SunSpecLimit


def check_limiter(settings: Settings) -> Iterator[Finding]:
    limiter, meter, plant = settings.limiter, settings.meter, settings.plant
    if not (limiter and meter and plant):
        return
    if limiter.dry_run:
        yield Finding("note", "A dry run: nothing is limited until dry_run is removed.")
    if limiter.allow_no_revert:
        yield Finding("note", "With allow_no_revert, a crash leaves the plant limited for a while.")
    if limiter.via == "setpoint":
        yield Finding("ok", "The limit is published. A controller must apply it, and lift it.")
        return
    try:
        with closing(ModbusLink(meter)) as link:
            file = ClaimFile(claim_path(settings))
            inverter = SunSpecLimit(link, meter.sunspec_unit_id, limiter, plant.rating_w, file)
            inverter.check()
            habits = inverter.look().habits
    except UnfitError as error:
        yield Finding("note" if error.code == "limiter_overruled" else "FIX", str(error))
    except ModbusError as error:
        yield Finding("FIX", str(error))
    else:
        yield Finding("ok", f"{link.name} shows a power limit. --try-limit tries it.")
        if habits.timer_is_renewed_by_reads:
            yield Finding("note", "After a crash, another Modbus client keeps the limit alive.")
