from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from skyedge.records import Status
from skyedge.system.hardware import HardwareMonitor
from tests.support.roof import ONE_CLOUD, Roof

SYDNEY = {"latitude": -33.87, "longitude": 151.21, "timezone": "Australia/Sydney"}
# Clocks change at night, so these keep a zone whose night is their day.
SYDNEY_ON_BERLIN_TIME = SYDNEY | {"timezone": "Europe/Berlin"}
SVALBARD = {"latitude": 78.92, "longitude": 11.93, "timezone": "Arctic/Longyearbyen"}


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)


def pi(folder, **files):
    """A Raspberry Pi's /sys."""
    places = {
        "model": "firmware/devicetree/base/model",
        "temperature": "class/thermal/thermal_zone0/temp",
        "sensor": "class/hwmon/hwmon1/name",
        "alarm": "class/hwmon/hwmon1/in0_lcrit_alarm",
        "battery": "class/rtc/rtc0/battery_voltage",
    }
    for name, text in ({"model": "Raspberry Pi\0", "sensor": "rpi_volt"} | files).items():
        (folder / places[name]).parent.mkdir(parents=True, exist_ok=True)
        (folder / places[name]).write_text(f"{text}\n")
    return HardwareMonitor(folder)


@pytest.mark.parametrize("step_s", [3 * 3600, -40 * 60])
def test_clock_that_is_put_right_raises_no_warning(step_s, tmp_path):
    roof = Roof(store={"folder": tmp_path, "min_free_mb": 0}, lens={})
    roof.clock.error_s = -step_s
    with roof:
        roof.run(80)
        roof.clock.error_s = 0
        roof.turn()
        assert roof.status is Status.WARMING_UP
        roof.until(Status.VALID, 300)
        assert all(nowcast.curve.csi.min() > 0.8 for nowcast in roof.run(40))
        assert abs(roof.shown.issued - roof.clock.now()) <= timedelta(seconds=10)


def test_step_of_the_clock_clears_the_standing_warning():
    with Roof(ONE_CLOUD) as roof:
        roof.until(lambda: roof.shown.warning, 170)
        roof.clock.error_s = -40 * 60
        roof.turn()
        assert (roof.shown.warning, roof.events[-1].event) == (None, "cleared")


@pytest.mark.parametrize(
    ("site", "moment"),
    [
        pytest.param(SYDNEY_ON_BERLIN_TIME, utc(2026, 3, 29, 1), id="daylight saving begins"),
        pytest.param(SYDNEY_ON_BERLIN_TIME, utc(2026, 10, 25, 1), id="daylight saving ends"),
        pytest.param(SYDNEY, utc(2027, 1, 1), id="Sydney at midnight UTC"),
        pytest.param(SVALBARD, utc(2026, 6, 21, 23, 14), id="midnight sun"),
    ],
)
def test_forecast_runs_evenly_through(site, moment):
    with Roof(site=site, start=moment - timedelta(seconds=60)) as roof:
        roof.until(Status.VALID, 55)
        nowcasts = roof.run(90 - roof.clock.elapsed_s)
    assert {nowcast.status for nowcast in nowcasts} == {Status.VALID}
    for before, then in pairwise(nowcasts):
        assert then.issued - before.issued == timedelta(seconds=10)
        assert then.curve.ghi[0] == pytest.approx(before.curve.ghi[0], rel=0.03)


def test_polar_night_is_night_at_noon_and_the_camera_rests():
    with Roof(site=SVALBARD, start=utc(2026, 12, 21, 11, 5)) as roof:
        nowcasts = roof.run(600)
        assert {nowcast.status for nowcast in nowcasts} == {roof.status} == {Status.NIGHT}
        assert len(nowcasts) <= 61
        assert roof.camera.is_idle
        assert not roof.problems


def test_camera_wakes_at_sunrise_without_a_fault():
    with Roof(start=utc(2025, 6, 21, 11, 27)) as roof:
        roof.until(Status.NIGHT, 1)
        roof.until(lambda: roof.reports[-1].frame, 600)
    assert not any(report.health.problems for report in roof.reports)


def test_pi_with_no_clock_battery_waits_for_a_time_server(tmp_path):
    roof = Roof()
    roof.board, roof.clock.is_synchronised = pi(tmp_path, battery=0), False
    with roof:
        assert {nowcast.status for nowcast in roof.run(30)} == {Status.CLOCK_NOT_SET}
        assert roof.problems == {"clock_not_set"}
        roof.clock.is_synchronised = True
        roof.until(Status.VALID)
        # Once set, a clock stays good for long.
        roof.clock.is_synchronised = False
        assert roof.run(10)[-1].status is Status.VALID


def test_only_a_board_without_a_clock_battery_forgets_the_time(tmp_path):
    assert not HardwareMonitor(tmp_path).forgets_time()
    assert pi(tmp_path).forgets_time()
    assert not pi(tmp_path, battery=2_900_000).forgets_time()


def test_health_tells_of_heat_and_low_voltage(tmp_path):
    roof = Roof(site=SVALBARD, start=utc(2026, 12, 21))
    roof.board = pi(tmp_path, temperature=83_500, alarm=1)
    with roof:
        roof.run(1)
        assert roof.reports[-1].health.board_temperature_c == 83.5
        assert roof.problems == {"board_hot", "under_voltage"}
        pi(tmp_path, temperature=50_000, alarm=0)
        roof.run(21)
        assert not roof.problems
