"""Stands in for picamera2 0.3.38, with its signatures and its traps.

Controls show some frames late and rounded; a small size gets a cropped sensor mode; "BGR888" is
red first; a request that is not released starves the camera; stopping queues behind a capture
that timed out. The JSON file named by FAKE_PICAMERA steers it, even from another process.
"""

import copy
import json
import os
import time
from collections import deque
from concurrent.futures import TimeoutError
from functools import cache
from pathlib import Path

import numpy as np

FRAMES_LATE = 4
LINE_US = 19
SHORTEST_US = 4 * LINE_US
# An IMX219 (camera module 2).
SENSOR_PX = (3280, 2464)
MODES = [
    {"size": (640, 480), "bit_depth": 10, "crop_limits": (1000, 752, 1280, 960)},
    {"size": (1640, 1232), "bit_depth": 10, "crop_limits": (0, 0, 3280, 2464)},
    {"size": (1920, 1080), "bit_depth": 10, "crop_limits": (680, 692, 1920, 1080)},
    {"size": (3280, 2464), "bit_depth": 10, "crop_limits": (0, 0, 3280, 2464)},
]
CONTROLS = {
    "ExposureTime": (SHORTEST_US, 11_767_556, 20_000),
    "AnalogueGain": (1.0, 10.67, 1.0),
    "AwbEnable": (False, True, None),
    "ColourGains": (0.0, 32.0, None),
    "NoiseReductionMode": (0, 4, 0),
    "FrameDurationLimits": (23_894, 11_767_556, 33_333),
}
TUNING = {
    "version": 2.0,
    "algorithms": [
        {"rpi.awb": {"ct_curve": [3000.0, 0.9, 0.4, 8000.0, 0.4, 0.9]}},
        {"rpi.alsc": {"n_iter": 100, "calibrations_Cr": [{"ct": 5000, "table": [1.3, 1.0]}]}},
        {"rpi.denoise": {"normal": {"sdn": {}, "tdn": {}}}},
        {"rpi.contrast": {"ce_enable": 1, "gamma_curve": [0, 0, 65535, 65535]}},
    ],
}
opened = []


def _world():
    """`light` (1 is a bright day), and flags: missing, busy, hangs, hangs_in_close, and silent."""
    return json.loads(Path(os.environ["FAKE_PICAMERA"]).read_text())


def _hang():
    time.sleep(3600)


@cache
def _radiance(size):
    """Red, green and blue per µs: a blue sky with the sun's glare."""
    y, x = np.mgrid[: size[1], : size[0]] / size[1]
    glare = 0.004 / ((x - 0.8) ** 2 + (y - 0.4) ** 2 + 1e-4)
    return ((np.array([0.1, 0.2, 0.4]) + glare[..., None]) / 4000).astype(np.float32)


class CompletedRequest:
    def __init__(self, camera, controls, light):
        self._camera, self._controls, self._light = camera, controls, light
        self._number = camera.frames
        is_manual = controls.get("ExposureTime") and controls.get("AnalogueGain")
        wanted_us = controls["ExposureTime"] if is_manual else 2000 / light
        self._exposure_us = max(int(wanted_us) // LINE_US * LINE_US, SHORTEST_US)

    def get_metadata(self):
        return {
            "ExposureTime": self._exposure_us,
            "AnalogueGain": self._controls.get("AnalogueGain") or 1.0,
            "DigitalGain": 1.0,
            "ScalerCrop": self._camera.crop,
        }

    def make_array(self, name):
        stream = self._camera.camera_config[name]
        light = _radiance(tuple(stream["size"])) * np.float32(self._light * self._exposure_us)
        pixels = np.rint(255 * np.minimum(light, 1) ** np.float32(1 / 2.2)).astype(np.uint8)
        pixels[len(pixels) // 2, len(pixels) // 2, 0] = self._number % 251  # Noise.
        return pixels[..., ::-1].copy() if stream["format"] == "RGB888" else pixels

    def release(self):
        self._camera.held -= 1


class Picamera2:
    @staticmethod
    def load_tuning_file(tuning_file, dir=None):
        if tuning_file != "imx219.json":
            raise RuntimeError("Tuning file not found")
        return copy.deepcopy(TUNING)

    @staticmethod
    def global_camera_info():
        return [] if _world().get("missing") else [{"Model": "imx219", "Id": "/base", "Num": 0}]

    def __init__(self, camera_num=0, verbose_console=None, tuning=None, allocator=None):
        if camera_num >= len(self.global_camera_info()) or _world().get("busy"):
            raise RuntimeError("Camera __init__ sequence did not complete.")
        self.tuning, self.controls = tuning, {}
        self.started = self._has_stuck_job = False
        self.is_open = True
        self.held = self.frames = 0
        opened.append(self)
        with Path(os.environ["FAKE_PICAMERA"]).with_suffix(".pids").open("a") as pids:
            pids.write(f"{os.getpid()}\n")

    @property
    def camera_controls(self):
        return dict(CONTROLS)

    @property
    def sensor_modes(self):
        if self.started:
            raise RuntimeError("Camera must be stopped before configuring")
        return copy.deepcopy(MODES)

    def create_still_configuration(
        self,
        main={},  # noqa: B006
        lores=None,
        raw={},  # noqa: B006
        transform=None,
        colour_space=None,
        buffer_count=1,
        controls={},  # noqa: B006
        display=None,
        encode=None,
        queue=True,
        sensor={},  # noqa: B006
        use_case="still",
    ):
        main = {"format": "BGR888", "size": SENSOR_PX} | main
        return {"main": main, "sensor": sensor, "buffer_count": buffer_count, "controls": controls}

    def configure(self, camera_config=None):
        self.camera_config, self.controls = camera_config, dict(camera_config["controls"])
        width, height = camera_config["main"]["size"]
        wanted = camera_config["sensor"].get("output_size", (width, height))
        x, y, w, h = min(MODES, key=lambda mode: abs(mode["size"][0] - wanted[0]))["crop_limits"]
        self.crop = (x, y, min(w, h * width // height), min(h, w * height // width))

    def set_controls(self, controls):
        for name in controls.keys() - CONTROLS.keys():
            raise RuntimeError(f"Control {name} is not advertised by libcamera")
        self.controls = self.controls | controls

    def start(self, config=None, show_preview=False):
        self.started = True
        self._queued = deque([self.controls] * (self.camera_config["buffer_count"] + FRAMES_LATE))

    def capture_request(self, wait=None, signal_function=None, flush=None):
        world = _world()
        if world.get("hangs"):
            _hang()
        if world.get("silent") or self.held >= self.camera_config["buffer_count"]:
            if wait is None or wait is True:
                _hang()
            self._has_stuck_job = True
            raise TimeoutError
        self._queued.append(self.controls)
        self.held += 1
        self.frames += 1
        return CompletedRequest(self, self._queued.popleft(), world.get("light", 1.0))

    def cancel_all_and_flush(self):
        self._has_stuck_job = False

    def stop(self):
        assert not self._has_stuck_job, "the real library would wait here for ever"
        self.started = False

    def close(self):
        if _world().get("hangs_in_close"):
            _hang()
        self.is_open = False
