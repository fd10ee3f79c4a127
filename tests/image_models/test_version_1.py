"""Models that users have stored rely on these numbers and names. Never edit the JSON file."""

import json
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from skyedge.image_models.description import Description
from skyedge.image_models.inputs import Viewer, as_inputs
from skyedge.records import Frame
from skyedge.solar.clear_sky import ClearSky
from skyedge.solar.ephemeris import SunPosition

STORED = Path(__file__).with_name("version_1.json")


def painted_sky():
    x, y = np.meshgrid(np.arange(320), np.arange(240))
    white = 220 * np.exp(-np.hypot(x - 130, y - 155) / 25) + 50 * np.sin(x / 19) * np.cos(y / 13)
    image = np.clip(white[..., None] + [150, 100, 70], 0, 255).astype(np.uint8)
    return Frame(datetime(2024, 6, 1, tzinfo=UTC), image, scale=2)


def inputs_and_watts(description):
    viewer = Viewer(description.method, description.optics, looks_back=False)
    inputs = as_inputs(description.method, [viewer.see(painted_sky(), SunPosition(40, 130))])
    sky = ClearSky(*np.array([[40.0], [130], [780], [153]]))
    return inputs[0], description.values(np.array([0.5]), sky)[0]


def test_stored_model_still_gets_the_inputs_and_scale_that_it_was_fitted_to():
    stored = json.loads(STORED.read_text())
    inputs, watts = inputs_and_watts(Description.model_validate(stored["description"]))
    assert inputs == pytest.approx(stored["inputs"], abs=0.005)
    assert watts == pytest.approx(stored["watts"], rel=0.005)
