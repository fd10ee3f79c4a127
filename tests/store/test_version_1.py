"""The files in version_1/ were written by commit 3661c2c. Never write them anew."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from skyedge.config import Settings
from skyedge.daemon.services.learning import restored
from skyedge.image_models.nowcaster import stand_in
from skyedge.outlook.methods.rnn_file import load_model
from skyedge.solar.plant import plant_power_w
from skyedge.store.database import Database, Tally
from skyedge.store.learned import load_learned
from tests.support.reports import NOON, ramp
from tests.support.skies import EPHEMERIS, SITE, Rig

STORED = Path(__file__).with_name("version_1")


def test_the_history_opens_whole(tmp_path):
    shutil.copy(STORED / "history.sqlite", tmp_path)
    with Database(tmp_path) as history:
        readings = list(history.rows("SELECT value, limited FROM readings ORDER BY time_ms"))
        assert readings == [(100.0 * number, number == 2) for number in range(12)]
        assert list(history.rows("SELECT count(*), max(pv_w) FROM forecasts")) == [(6, 90_000)]
        assert history.uncleared_warnings() == [ramp(id="b", at_s=9)]
        assert history.tallies(0) == [Tally(int(NOON.timestamp()), "power", 60, 3, 12.0, 27.0)]
        assert history.sums(0) == []


def test_the_learned_state_keeps_its_lens_mask_and_yield():
    """It saw two clear hours, a tree at (170, 70), and a plant that gave 85%."""
    rig, plant = Rig(), {"peak_w": 5000}
    state = load_learned(STORED / "learned.npz")
    nowcaster, is_whole = restored(lambda: rig.nowcaster(lens={}, plant=plant), [state])
    curve = rig.play((7200, 7210), nowcaster)[-1].curve
    check = nowcaster.camera_check()
    assert is_whole and check.estimate.north_known and len(check.sightings) >= 63
    assert check.obstacles[check.obstacles.shape[0] // 5 :][:20, 80:95].any()
    sky = EPHEMERIS.at(np.array([rig.time(7210).timestamp()]))
    modelled_w = plant_power_w(Settings(site=SITE, plant=plant).plant, sky, curve.csi[:1])
    assert curve.pv_w[0] / modelled_w[0] == pytest.approx(0.85, abs=0.01)


def test_the_models_open():
    model = stand_in(STORED, Settings(site=SITE), EPHEMERIS)
    assert (model.description.method, model.description.quantity) == ("rings", "ghi")
    assert load_model(STORED)
