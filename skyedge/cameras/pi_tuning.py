"""Changes a libcamera tuning so that a pixel depends on the light alone."""

from typing import Any

import numpy as np

from skyedge.records import GAMMA

DAYLIGHT_K = 5500
# For a sensor whose tuning has no colour calibration; usual for Pi sensors in daylight.
FALLBACK_COLOUR_GAINS = (1.9, 1.6)
# Where the Pi 4's image processor samples the tone curve.
_CURVE_INPUTS = (
    *range(0, 16384, 1024),
    *range(16384, 32768, 2048),
    *range(32768, 65535, 4096),
    65535,
)

Tuning = dict[str, Any]


def make_steady(tuning: Tuning) -> None:
    """One tone curve on every Pi, and nothing that adapts to the scene or mixes frames."""
    contrast = _algorithm(tuning, "rpi.contrast")
    contrast["ce_enable"] = 0
    contrast["gamma_curve"] = [
        value for x in _CURVE_INPUTS for value in (x, round(65535 * (x / 65535) ** (1 / GAMMA)))
    ]
    shading = _algorithm(tuning, "rpi.alsc")
    # The fixed tables undo the stock lens's shading. Behind a fisheye they would add a colour
    # cast of up to a third, which grows towards the rim.
    shading |= {"n_iter": 0, "luminance_strength": 0.0}
    for calibration in (*shading.get("calibrations_Cr", ()), *shading.get("calibrations_Cb", ())):
        calibration["table"] = [1.0] * len(calibration["table"])
    denoise = _algorithm(tuning, "rpi.denoise")
    for mode in (denoise, *denoise.values()):
        if isinstance(mode, dict):
            mode.pop("tdn", None)


def daylight_gains(tuning: Tuning | None) -> tuple[float, float]:
    """Red and blue gain. They are the same after every restart, unlike gains measured at start."""
    curve = _algorithm(tuning or {}, "rpi.awb").get("ct_curve")
    if not curve:
        return FALLBACK_COLOUR_GAINS
    kelvin, red, blue = np.reshape(curve, (-1, 3)).T
    return (
        1 / float(np.interp(DAYLIGHT_K, kelvin, red)),
        1 / float(np.interp(DAYLIGHT_K, kelvin, blue)),
    )


def _algorithm(tuning: Tuning, name: str) -> dict[str, Any]:
    """As `Picamera2.find_tuning_algo`, but empty if this sensor or Pi has no such algorithm."""
    entries = tuning.get("algorithms", [tuning])
    return next((entry[name] for entry in entries if name in entry), {})
