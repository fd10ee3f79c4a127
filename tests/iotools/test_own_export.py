from datetime import UTC, datetime, timedelta

import pytest

from skyedge.iotools.options import ReadOptions
from skyedge.iotools.reader import read_export
from skyedge.records import Reading
from skyedge.store.database import Batch, Database
from skyedge.store.export import export_history
from tests.support.exports import BERLIN

NOON = datetime(2024, 6, 1, 10, tzinfo=UTC)


def exported(folder, readings):
    with Database(folder / "state") as history:
        history.write(Batch(readings=readings))
        export_history(history, folder, BERLIN)
    return folder / "readings.csv"


def readings(quantity, values):
    return [
        Reading(NOON + timedelta(seconds=2 * number), value, quantity, limited=number == 1)
        for number, value in enumerate(values)
    ]


@pytest.mark.parametrize("quantity", ["power", "ghi"])
def test_exported_readings_come_back_as_they_were(tmp_path, quantity):
    # So small that, without their quantity, they would pass for kW.
    export = read_export(exported(tmp_path, readings(quantity, [1.5, 0.25, 1.75])))
    assert (export.quantity, export.stamping, export.warnings) == (quantity, "instant", ())
    assert export.values.tolist() == [1.5, 0.25, 1.75]
    assert export.is_limited.tolist() == [False, True, False]
    assert export.epoch_s[0] == NOON.timestamp()


def test_power_is_preferred_and_irradiance_can_be_named(tmp_path):
    path = exported(tmp_path, readings("power", [4000, 3000]) + readings("ghi", [800, 600, 700]))
    assert read_export(path).values.tolist() == [4000, 3000]
    assert read_export(path, ReadOptions(column="ghi")).values.tolist() == [800, 600, 700]


def test_mean_is_known_only_when_its_span_has_passed(tmp_path):
    (path := tmp_path / "readings.csv").write_text(
        "time,value,quantity,span_s,limited\n"
        "2024-06-01T12:00:00.000+02:00,4000.0,power,900.0,0\n"
        "2024-06-01T12:15:00.000+02:00,3000.0,power,60.0,0\n"
        "2024-06-01T12:16:02.000+02:00,3500.0,power,0.0,0\n"
    )
    assert (read_export(path).end_s - NOON.timestamp()).tolist() == [900, 960, 962]
