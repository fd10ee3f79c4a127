import os
import time
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from skyedge.cli.demo import demo_settings
from skyedge.config import Settings
from skyedge.daemon.services import outlook as outlook_service
from skyedge.daemon.services.outlook_child import refresh
from skyedge.daemon.services.outlook_history import StoredHistory
from skyedge.records import Reading, Status
from skyedge.solar.clear_sky import clear_sky
from skyedge.solar.ephemeris import Ephemeris
from skyedge.store.database import Batch, Database
from tests.support.mosquitto import Mosquitto, wait_until
from tests.support.reports import NOON, after, nowcast
from tests.support.roof import AUSTIN, Roof

NOW_S = NOON.timestamp()


@pytest.fixture(autouse=True)
def no_start_delay(monkeypatch):
    monkeypatch.setattr(outlook_service, "START_DELAY_S", 0)


def store_days(folder, quantity, value, days=3, until_s=NOW_S):
    starts_s = np.arange(until_s - days * 86400, until_s, 900)
    with Database(folder) as history:
        history.add_series(quantity, starts_s, 900, np.broadcast_to(value, len(starts_s)))


def stored(folder, **tables):
    settings = Settings.model_validate({"site": AUSTIN, "store": {"folder": folder}} | tables)
    return StoredHistory(settings)


def test_the_outlook_goes_out_over_mqtt_from_the_nowcast_into_the_stored_history(
    tool, tmp_path, free_port
):
    with Mosquitto(tool, tmp_path, free_port()) as broker:
        heard = broker.start().listen()
        store = {"folder": tmp_path, "min_free_mb": 0}
        roof = Roof(mqtt={"port": broker.port}, store=store, outlook={})
        sky = clear_sky(roof.settings.site, np.arange(NOW_S - 3 * 86400, NOW_S, 900) + 450)
        store_days(tmp_path, "ghi", 0.3 * sky.ghi)
        with roof:
            roof.until(Status.VALID)
            # Slowly, or the roof's clock would run hours ahead of the worker.
            wait_until(lambda: time.sleep(0.25) or roof.turn() or roof.reports[-1].outlook, 240)
            wait_until(lambda: heard.texts("status"))
            earlier = len(heard.texts("outlook"))
            roof.run(40)
            outlook = wait_until(lambda: heard.json("skyedge/roof/outlook")[earlier:])[-1]
            forecast = next(f for f in heard.json("forecast") if f["issued"] == outlook["issued"])

    points = outlook["points"]
    assert (outlook["quantity"], outlook["basis"]) == ("ghi", "meter")
    assert points[0]["start"] <= outlook["issued"] < points[0]["end"]
    assert all(one["end"] == other["start"] for one, other in pairwise(points))
    assert datetime.fromisoformat(points[-1]["end"]) > NOON + timedelta(hours=24)
    # The camera sees a clear sky after three dull days.
    assert points[0]["mean"] == pytest.approx(np.mean(forecast["ghi"]), rel=0.03)
    indices = np.array([point["mean"] / point["clear"] for point in points[:14]])
    assert indices[0] > 0.9 > 0.55 > indices[-1]
    assert np.abs(np.diff(indices)).max() < 0.3


def test_forecasts_go_on_while_the_outlook_hangs_and_stopping_ends_it(monkeypatch, tmp_path):
    note = tmp_path / "pid"
    monkeypatch.setattr(outlook_service, "CHILD", ("sh", "-c", f"echo $$ > {note}; exec sleep 600"))
    with Roof(outlook={}) as roof:
        roof.until(Status.VALID)
        pid = int(wait_until(lambda: note.exists() and note.read_text()))
        wait_until(lambda: os.getpriority(os.PRIO_PROCESS, pid) >= min(os.nice(0) + 1, 19))
        assert [each.status for each in roof.run(30)] == [Status.VALID] * 3
        assert roof.reports[-1].outlook is None
    wait_until(lambda: not Path(f"/proc/{pid}").exists())


def test_a_crash_of_the_outlook_is_a_health_problem_and_no_more(monkeypatch):
    monkeypatch.setattr(outlook_service, "CHILD", ("false",))
    with Roof(outlook={}) as roof:
        roof.until(Status.VALID)
        wait_until(lambda: roof.turn() or "outlook_failed" in roof.problems)
        assert roof.status is Status.VALID


def test_a_missing_model_is_named_even_without_history(tmp_path):
    settings = Settings.model_validate({"site": AUSTIN, "outlook": {"model": tmp_path}})
    assert "skyedge train vmd-rnn" in refresh(settings, NOON)[1][0].message


def test_a_damaged_store_leaves_the_usual_day(tmp_path):
    (tmp_path / "history.sqlite").write_bytes(b"not a database" * 100)
    settings = Settings.model_validate({"site": AUSTIN, "store": {"folder": tmp_path}})
    assert refresh(settings, NOON)[0].basis == "climate"


def test_history_is_the_best_source_that_still_reports(tmp_path):
    history = stored(tmp_path, plant={"peak_w": 5000})
    assert history.read(NOW_S) == (None, "climate")
    with Database(tmp_path) as store:
        store.write(Batch(forecasts=[nowcast(-600, csi=0.4), nowcast(-300, csi=0.6)]))
    store_days(tmp_path, "power", 1000.0, until_s=NOW_S - 10 * 86400)
    series, basis = history.read(NOW_S)
    assert (basis, list(series.values)) == ("camera", [500])
    store_days(tmp_path, "power", 2000.0, days=1 / 24)
    series, basis = history.read(NOW_S)
    assert (basis, series.values[0], series.values[-1]) == ("meter", 1000, 2000)


def test_an_import_of_older_days_counts_at_the_next_reading(tmp_path):
    history = stored(tmp_path)
    store_days(tmp_path, "power", 1000.0, days=1)
    history.read(NOW_S)
    store_days(tmp_path, "power", 700.0, days=5)
    assert list(history.read(NOW_S)[0].values) == [700] * 5 * 96


def test_clipped_readings_are_yield_but_curtailed_ones_are_not(tmp_path):
    readings = [Reading(after(at_s), w, "power", True) for at_s, w in ((-1000, 4000), (-100, 900))]
    with Database(tmp_path) as store:
        store.write(Batch(readings=readings))
    series, _ = stored(tmp_path, plant={"peak_w": 5000, "ac_limit_w": 4000}).read(NOW_S)
    np.testing.assert_array_equal(series.values, [4000, np.nan])


def test_a_quarter_hour_that_is_partly_clipped_keeps_its_true_mean(tmp_path):
    watts = [5000] * 20 + [1630] * 70
    readings = [Reading(after(10 * n - 900), w, "power", w == 5000) for n, w in enumerate(watts)]
    with Database(tmp_path) as store:
        store.write(Batch(readings=readings))
    series, _ = stored(tmp_path, plant={"peak_w": 6000, "ac_limit_w": 5000}).read(NOW_S)
    assert series.values.tolist() == pytest.approx([np.mean(watts)])


@pytest.mark.parametrize("hour", range(0, 24, 5))
def test_the_demo_has_its_simulated_sun_at_any_hour(hour):
    now = NOON + timedelta(hours=hour)
    site = demo_settings(1, 2, 3, now).site
    real, simulated = Ephemeris(site).position(now), Ephemeris.always_day(site).position(now)
    assert real.zenith_deg == pytest.approx(simulated.zenith_deg, abs=2)
