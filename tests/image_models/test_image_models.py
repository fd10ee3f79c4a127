"""A simulated site borrows a meter for three days, and goes on without it.

One file, so that few workers have to make the archive and the model.
"""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import cv2
import numpy as np
import onnx
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import settings as tries
from hypothesis import strategies as st

from skyedge.cameras.recorded import open_recording
from skyedge.cli.commands import doctor, estimate, replay, train
from skyedge.config import load_settings
from skyedge.config.lens import LensSettings
from skyedge.errors import UserError
from skyedge.image_models import examples as examples_module
from skyedge.image_models import training
from skyedge.image_models.description import METHODS
from skyedge.image_models.examples import collect
from skyedge.image_models.model import FILE_NAME, Estimator
from skyedge.image_models.nowcaster import MOVED, RETRY_S, new_nowcaster
from skyedge.iotools.options import ReadOptions
from skyedge.iotools.reader import read_export
from skyedge.records import Status
from skyedge.simulator.sky import SimulatedSky
from skyedge.simulator.weather import Weather
from skyedge.solar.ephemeris import Ephemeris
from skyedge.solar.plant import plant_power_w
from skyedge.verification.metrics import rmse
from tests.support.roof import AUSTIN, ONE_CLOUD, Roof, TrueMeter

MORNING = datetime(2025, 6, 1, 14, tzinfo=UTC)
SITE = 'site = {latitude = 30.27, longitude = -97.74, timezone = "-05:00", altitude_m = 150}\n'
CAMERA = 'camera = {{source = "{}", timezone = "UTC"}}\n'
LENS = (
    "lens = {center_px = [63.5, 63.5], px_per_deg = 0.6827, rotation_deg = 0, mirrored = false}\n"
)
PLANT = "plant = {peak_w = 5000}\n"
# The plant gives less than its label says, which only the meter could tell.
YIELD = 0.7


def run(module, line):
    result = CliRunner().invoke(module.command, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def write_frames(folder, frames):
    folder.mkdir(exist_ok=True)
    for time, image in frames:
        cv2.imwrite(str(folder / f"{time:%Y%m%d_%H%M%S}.png"), image)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder, truth = tmp_path_factory.mktemp("site"), "time,power [W]\n"
    (folder / "metered.toml").write_text(SITE + CAMERA.format("metered") + LENS + PLANT)
    (folder / "later.toml").write_text(SITE + CAMERA.format("later"))
    settings = load_settings(folder / "metered.toml")
    ephemeris = Ephemeris(settings.site)
    for day, cover in enumerate((0.15, 0.6, 0.4, 0.4)):
        start = MORNING + timedelta(days=day)
        sky = SimulatedSky(ephemeris, start, Weather.cumulus(cover), seed=day, size_px=128)
        times = [start + timedelta(minutes=10 * number) for number in range(40)]
        frames = ((time, sky.frame(time).image) for time in times)
        write_frames(folder / ("metered" if day < 3 else "later"), frames)
        clear = ephemeris.at(np.array([time.timestamp() for time in times]))
        power_w = YIELD * plant_power_w(settings.plant, clear, np.array(list(map(sky.csi, times))))
        truth += "".join(f"{t.isoformat()},{w:.0f}\n" for t, w in zip(times, power_w, strict=True))
    (folder / "truth.csv").write_text(truth)
    said = run(
        train, f"image --config {folder}/metered.toml {truth_flag(folder)} --model {folder}/m"
    )
    assert "120 frames of 3 days" in said and "last 1 day, held back" in said
    return folder


def truth_flag(site):
    return f"--truth {site}/truth.csv"


@pytest.fixture
def here(site, tmp_path, monkeypatch):
    """A copy to spoil."""
    shutil.copytree(site, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_doctor_tries_the_model_and_asks_for_the_plant_that_it_needs(here):
    (here / "s.toml").write_text(SITE + 'image = {model = "m"}\n')
    flags = "--config s.toml --only image"
    assert "needs a [plant]" in CliRunner().invoke(doctor.command, flags).output
    (here / "s.toml").write_text(SITE + PLANT + 'image = {model = "m"}\n')
    assert "stands in for a meter" in run(doctor, flags)


def estimated(config="later.toml", model="m"):
    run(estimate, f"--config {config} --model {model} --out out.csv")
    return pd.read_csv("out.csv")


def error_share(values):
    """On the last day, of the error that the best constant would have."""
    measured = pd.read_csv("truth.csv").iloc[-40:, 1].to_numpy()
    return rmse(values.to_numpy(), measured) / measured.std()


def test_model_carries_lens_and_plant_to_another_day_and_resolution(here):
    table = estimated()
    assert list(table) == ["time", "value"] and table.time[0] == "2025-06-04T09:00:00-05:00"
    assert error_share(table.value) < 0.4
    for path in (here / "later").iterdir():
        cv2.imwrite(str(path), cv2.resize(cv2.imread(str(path)), (300, 300)))
    assert error_share(estimated().value) < 0.4


def test_training_needs_neither_lens_nor_plant(here):
    (here / "bare.toml").write_text(SITE + CAMERA.format("metered"))
    run(train, "image --config bare.toml --truth truth.csv --model bare")
    assert error_share(estimated(model="bare").value) < 0.45


def test_complete_lens_settings_follow_a_camera_that_was_turned(here):
    for path in (here / "later").iterdir():
        cv2.imwrite(str(path), cv2.imread(str(path))[::-1, ::-1])
    turned = LENS.replace("rotation_deg = 0", "rotation_deg = 180")
    (here / "turned.toml").write_text(SITE + CAMERA.format("later") + turned)
    assert error_share(estimated("turned.toml").value) < 0.4 < error_share(estimated().value)


def test_night_is_zero_and_useless_frames_are_unknown(here):
    day, grey = MORNING + timedelta(days=3), np.full((128, 128, 3), 90, np.uint8)
    odd = [(day - timedelta(hours=8), grey), (day - timedelta(minutes=2), grey * 0)]
    write_frames(here / "later", [*odd, (day - timedelta(minutes=1), grey[:60])])
    (here / "later" / "20250604_135930.png").write_bytes(b"\x89PNG half written")
    values = estimated().value
    assert values[0] == 0 and values[1:4].isna().all() and values[4:].notna().all()


def test_hours_ahead_rows_say_when_they_were_issued(here):
    run(train, "image --config metered.toml --truth truth.csv --model m --method knn --horizon 2h")
    table = estimated()
    assert (pd.to_datetime(table.time) - pd.to_datetime(table.issued) == timedelta(hours=2)).all()
    assert table.value[:11].isna().all() and table.value[11:].notna().all()
    (here / "roof.toml").write_text(SITE + CAMERA.format("later") + 'image = {model = "m"}')
    with pytest.raises(UserError, match="without --horizon"):
        run(replay, "--config roof.toml --out run")


@pytest.fixture(scope="module")
def metered(site):
    settings = load_settings(site / "metered.toml")
    truth = read_export(site / "truth.csv", ReadOptions(), settings.site)
    return settings, open_recording(settings), truth


@pytest.mark.parametrize("horizon_s", [0, 3600])
@pytest.mark.parametrize("method", METHODS)
def test_saved_model_gives_what_was_fitted_and_never_looks_ahead(
    metered, method, horizon_s, tmp_path, monkeypatch
):
    monkeypatch.setitem(training.FOREST, "n_estimators", 10)
    monkeypatch.setattr(training, "BATCH", 25)
    monkeypatch.setattr(training, "RINGS_LEAF_AHEAD", 2)
    settings, recording, _ = metered
    examples, ephemeris = collect(*metered, method, horizon_s), Ephemeris(settings.site)
    fitted = training.fit(settings, examples, examples.days < 2)
    (tmp_path / FILE_NAME).write_bytes(fitted.as_onnx())
    frames = list(recording.days()[2])[:15]

    def through_the_file(frames):
        estimator = Estimator(tmp_path, settings, ephemeris)
        return [estimator.estimate(frame) for frame in frames]

    before = through_the_file(frames)
    known = [value for value in before if value is not None]
    assert len(known) == (4 if horizon_s else 15)
    expected = fitted.predict(settings, examples, examples.days == 2)
    assert known == pytest.approx(expected[: len(known)], rel=0.01)

    def with_noise_from(first, seed):
        noise = np.random.default_rng(seed).integers(0, 256, (128, 128, 3), np.uint8)
        return through_the_file(frames[:first] + [replace(f, image=noise) for f in frames[first:]])

    @tries(max_examples=3)
    @given(st.integers(12, 14), st.integers(0, 99))
    def later_frames_change_no_forecast(first, seed):
        assert with_noise_from(first, seed)[:first] == before[:first]

    if horizon_s:
        later_frames_change_no_forecast()
        assert with_noise_from(5, 0) != before


def test_long_recordings_are_thinned_and_means_cover_their_interval(metered, monkeypatch):
    settings, recording, truth = metered
    monkeypatch.setitem(examples_module.MOST_FRAMES, "knn", 70)
    rows = np.flatnonzero(truth.epoch_s % 3600 == 0)
    hourly = replace(
        truth, epoch_s=truth.epoch_s[rows], values=truth.values[rows], step_s=3600, stamping="start"
    )
    examples = collect(settings, recording, hourly, "knn")
    assert np.bincount(examples.days).tolist() == [20, 20, 20]
    assert np.abs(examples.issued_s - examples.measured_s).max() <= 1800


def test_curtailed_readings_are_left_out(metered):
    settings, recording, truth = metered
    marked = replace(truth, others={"limited": 1.0 * (np.arange(len(truth.values)) < 40)})
    assert collect(settings, recording, marked, "knn").issued_s[0] == truth.epoch_s[40]


def test_instant_is_paired_with_the_frames_nearest_to_it(metered, tmp_path):
    settings, recording, truth = metered
    frames = list(recording.days()[0])
    burst = [replace(f, time=f.time + timedelta(seconds=s)) for f in frames for s in (0, 20, 100)]
    write_frames(tmp_path, [(f.time, f.image) for f in burst])
    camera = settings.camera.model_copy(update={"source": str(tmp_path)})
    examples = collect(
        settings, open_recording(settings.model_copy(update={"camera": camera})), truth, "knn"
    )
    assert set(examples.issued_s - examples.measured_s) == {0, 20}


def described(path, **changes):
    model = onnx.load(path)
    model.metadata_props[0].value = json.dumps(json.loads(model.metadata_props[0].value) | changes)
    onnx.save(model, path)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.unlink(), "There is no m/image.onnx"),
        (lambda path: path.write_bytes(path.read_bytes()[:999]), "not a readable"),
        (lambda path: described(path, version=2), "newer skyedge"),
        (lambda path: described(path, optics={"size_px": [128, 128]}), "not a readable"),
        (lambda path: described(path, method="knn"), "not a readable"),
    ],
)
def test_unusable_model_is_refused_in_one_line(here, spoil, message):
    spoil(here / "m" / FILE_NAME)
    with pytest.raises(UserError, match=message):
        estimated()


def test_another_cameras_frames_are_refused(here):
    for path in (here / "later").iterdir():
        cv2.imwrite(str(path), cv2.imread(str(path))[:90])
    with pytest.raises(UserError, match="128 × 90, another shape"):
        estimated()
    assert not (here / "out.csv").exists()


@pytest.mark.parametrize(
    ("rows", "message"), [(slice(-40, None), "no reading"), (slice(9), "Only 9")]
)
def test_training_without_readings_keeps_the_old_model(here, rows, message):
    old = (here / "m" / FILE_NAME).read_bytes()
    pd.read_csv("truth.csv")[rows].to_csv("truth.csv", index=False)
    with pytest.raises(UserError, match=message):
        run(train, "image --config metered.toml --truth truth.csv --model m")
    assert (here / "m" / FILE_NAME).read_bytes() == old


def roof_with(model, weather=None):
    start, tables = MORNING + timedelta(days=5, hours=3), {"plant": {"peak_w": 5000}}
    tables["outlook"] = {"enabled": False}
    return Roof(weather, start=start, site=AUSTIN, image={"model": model}, **tables)


def yield_now(settings, nowcast):
    clear = Ephemeris(settings.site).at(np.array([nowcast.issued.timestamp()]))
    return nowcast.curve.pv_w[0] / plant_power_w(settings.plant, clear, 1.0)[0]


def test_daemon_keeps_calibrated_power_and_claims_no_meter(site):
    with roof_with(site / "m") as roof:
        nowcast = roof.run(60)[-1]
        assert yield_now(roof.settings, nowcast) == pytest.approx(YIELD, abs=0.08)
        widths = nowcast.curve.csi_p90 - nowcast.curve.csi_p10
        assert widths[0] > 0.9 * widths[3]
        roof.camera.driver = None
        roof.until(Status.CAMERA_FAULT, within_s=60)
    assert {report.nowcast.basis for report in roof.reports} == {None, "camera"}
    assert not any(report.readings or report.scores for report in roof.reports)


def test_meter_takes_the_models_place(tmp_path):
    roof = roof_with(tmp_path / "absent")
    roof.meter = TrueMeter(roof.sky.ghi, roof.clock)
    with roof:
        assert roof.run(25)[-1].basis == "camera+meter" and not roof.problems


@pytest.mark.parametrize("name", ["m", "absent"])
def test_warnings_come_with_the_model_and_when_it_fails(site, name):
    with roof_with(site / name, ONE_CLOUD) as roof:
        roof.until(lambda: roof.events, within_s=200)
        assert ("image_model_failed" in roof.problems) == (name == "absent")
    assert (roof.events[0].event, roof.events[0].direction) == ("raised", "down")


def test_mended_model_is_picked_up_without_a_restart(site, tmp_path):
    roof = roof_with(tmp_path / "m")
    nowcaster = new_nowcaster(roof.settings, metered=False)

    def problems(after_s):
        frame = roof.sky.frame(roof.clock.now() + timedelta(seconds=after_s))
        return [problem.code for problem in nowcaster.step(frame).problems]

    assert problems(0) == ["image_model_failed"]
    shutil.copytree(site / "m", tmp_path / "m")
    assert problems(10) == ["image_model_failed"] and problems(RETRY_S) == []


def test_model_is_set_aside_when_the_sun_is_not_where_it_looks(site):
    roof = roof_with(site / "m")
    nowcaster = new_nowcaster(
        roof.settings.model_copy(update={"lens": LensSettings()}), metered=False
    )
    for after_s in range(0, 100, 10):
        frame = roof.sky.frame(roof.clock.now() + timedelta(seconds=after_s))
        nowcast = nowcaster.step(replace(frame, image=frame.image[::-1, ::-1].copy()))
    assert nowcast.status is Status.VALID and MOVED in nowcast.problems


def test_replay_uses_the_model_as_the_daemon_does(here):
    roof = roof_with(here / "m")
    times = [roof.clock.now() + timedelta(seconds=10 * number) for number in range(5)]
    write_frames(here / "clear", ((time, roof.sky.frame(time).image[::2, ::2]) for time in times))
    power_w = []
    for image in ("", 'image = {model = "m"}'):
        (here / "roof.toml").write_text(SITE + CAMERA.format("clear") + LENS + PLANT + image)
        run(replay, "--config roof.toml --out run")
        power_w.append(pd.read_csv("run/forecasts.csv").query("lead_s == 0").pv_w.iloc[-1])
    assert power_w[1] / power_w[0] == pytest.approx(YIELD, abs=0.12)


def test_onnxruntime_comes_only_with_a_model_and_comes_alone(site):
    script = f"""
import os, sys
del os.environ["ORT_DISABLE_TELEMETRY"]
import skyedge.daemon.wiring
assert "onnxruntime" not in sys.modules
from skyedge.cli.commands.estimate import command
flags = "--config {site}/later.toml --model {site}/m --out {site}/o.csv"
command(flags.split(), standalone_mode=False)
assert {{"onnxruntime", "onnx", "sklearn", "torch"}} & set(sys.modules) == {{"onnxruntime"}}
assert os.environ["ORT_DISABLE_TELEMETRY"] == "1"
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)
