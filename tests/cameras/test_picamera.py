"""The driver against a fake picamera2: in this process for the pictures, in a child for hangs."""

import importlib
import json
import os
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from skyedge.cameras import child, exposure, picamera
from skyedge.cameras.source import SourceError
from skyedge.config.camera import CameraSettings
from tests.support.devices import next_frame, wait_for_problem
from tests.support.mosquitto import wait_until

FAKE = Path(__file__).parents[1] / "support" / "fake_picamera"


@pytest.fixture
def world(tmp_path, monkeypatch):
    """Sets what the fake camera sees and does."""
    path = tmp_path / "world.json"
    monkeypatch.setenv("FAKE_PICAMERA", str(path))
    monkeypatch.syspath_prepend(FAKE)

    def change(**state):
        (tmp_path / "next").write_text(json.dumps(state))
        (tmp_path / "next").replace(path)

    change()
    yield change
    sys.modules.pop("picamera2", None)


@pytest.fixture
def driver(world, monkeypatch):
    monkeypatch.setattr(picamera, "_model", lambda number: "imx219")
    return lambda **keys: closing(picamera.PiCamera(CameraSettings(source="picamera", **keys)))


def fake():
    return importlib.import_module("picamera2").opened[-1]


def clipped_share(image):
    return np.mean(image.max(axis=2) >= exposure.CLIPPED_LEVEL)


def radiance(frame):
    return np.mean((frame.image[-50:, :50] / 255) ** 2.2) / frame.exposure


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_the_view_is_whole_blue_comes_first_and_nothing_adapts(driver):
    with driver() as camera:
        image = camera.capture().image
    assert np.allclose(fake().crop, (0, 0, 3280, 2464), atol=8)
    assert 380 <= min(image.shape[:2]) < 760
    assert image[-1, 0, 0] > 1.3 * image[-1, 0, 2]
    assert fake().controls["AwbEnable"] is False
    assert fake().controls["ColourGains"] == pytest.approx((1 / 0.65, 1 / 0.65))
    algorithms = {name: entry[name] for entry in fake().tuning["algorithms"] for name in entry}
    assert algorithms["rpi.contrast"]["ce_enable"] == 0
    assert algorithms["rpi.alsc"]["calibrations_Cr"][0]["table"] == [1, 1]
    assert "tdn" not in algorithms["rpi.denoise"]["normal"]
    assert (fake().held, fake().is_open) == (0, False)


@pytest.mark.parametrize("light", [0.02, 8])
def test_the_first_frame_is_readable_near_the_sun_at_dusk_and_in_glare(driver, world, light):
    world(light=light)
    with driver() as camera:
        image = camera.capture().image
    assert 0.3 < clipped_share(image) / exposure.CLIPPED_SHARE < 1.5


def test_exposure_follows_the_light_and_frames_still_measure_it(driver, world):
    with driver() as camera:
        before = camera.capture()
        world(light=4)
        frames = [camera.capture() for _ in range(6)]
    assert (
        clipped_share(frames[-1].image)
        < 1.5 * exposure.CLIPPED_SHARE
        < clipped_share(frames[0].image)
    )
    assert [radiance(frame) / radiance(before) for frame in frames] == pytest.approx(
        [4] * 6, rel=0.04
    )


def test_the_short_exposure_is_told_from_the_long_though_controls_are_late(driver):
    with driver(sun_exposure=True) as camera:
        frames = [camera.capture() for _ in range(2)]
    for frame in frames:
        assert frame.sun_image.shape == frame.image.shape
        assert clipped_share(frame.sun_image) < clipped_share(frame.image) / 5
    assert radiance(frames[1]) == pytest.approx(radiance(frames[0]), rel=0.02)


@pytest.mark.parametrize(
    ("state", "words"), [("silent", "ribbon cable"), ("busy", "stop the program")]
)
def test_a_fault_is_named_and_closing_does_not_wait_for_it(driver, world, state, words):
    world(**{state: True})
    with driver() as camera, pytest.raises(SourceError, match=words):
        camera.capture()


def test_it_is_missing_at_start_then_hangs_in_capture_and_in_close(
    world, camera_at, monkeypatch, tmp_path
):
    world(missing=True)
    camera = camera_at("picamera", interval_s=0.5)
    wait_for_problem(camera, "camera_missing")
    world()
    assert next_frame(camera).exposure > 0
    with monkeypatch.context() as patch:
        patch.setattr(child, "CAPTURE_TIMEOUT_S", 0.5)
        world(hangs=True)
        wait_for_problem(camera, "camera_hung")
    camera.read(0)
    world(hangs_in_close=True)
    next_frame(camera)
    began_s = time.monotonic()
    camera.close()
    assert time.monotonic() - began_s < 4
    pids = (tmp_path / "world.pids").read_text().split()
    assert len(pids) >= 2
    wait_until(lambda: not any(map(is_alive, pids)))


def test_a_hung_capture_process_lets_go_of_the_camera_when_the_daemon_is_killed(world, tmp_path):
    world(hangs=True)
    script = (
        "import threading; from skyedge.cameras.child import *;"
        "ChildSource(CameraSettings(source='picamera'), threading.Event()).capture()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], env=os.environ | {"PYTHONPATH": str(FAKE)}
    ) as daemon:
        pids = tmp_path / "world.pids"
        try:
            pid = int(wait_until(lambda: pids.exists() and pids.read_text()))
        finally:
            daemon.kill()
    wait_until(lambda: not is_alive(pid))
