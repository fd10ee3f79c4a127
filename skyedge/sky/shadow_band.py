"""The parts of a mirror imager that stand between its camera and the sky."""

from functools import lru_cache

import cv2
import numpy as np

from skyedge.records import Floats
from skyedge.sky.plane import on_plane
from skyedge.sky.view import Pixels, View
from skyedge.solar.ephemeris import SunPosition

# Measured on a Total Sky Imager's frames, with a margin: its band sags and lags behind the sun.
BAND_WIDTH_DEG = 19
ARM_WIDTH_DEG = 7
CAMERA_RADIUS_DEG = 12
_AZIMUTHS_DEG = np.arange(0, 360, 1.0)


class ShadowBand:
    """The band follows the sun. The arm is the other dark spoke, wherever it was mounted."""

    def __init__(self) -> None:
        self._arm_darkness = np.zeros(len(_AZIMUTHS_DEG))

    def open_sky(self, view: View, grey: Floats, sun: SunPosition) -> Floats:
        """1 where the sky shows, 0 on the band, the arm and the camera."""
        ordered = np.sort(cv2.remap(grey, *_spoke_pixels(view), cv2.INTER_LINEAR), axis=0)
        around = (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2  # the median
        darkness = np.minimum(np.roll(around, 8), np.roll(around, -8)) - around
        off_band = np.abs((_AZIMUTHS_DEG - sun.azimuth_deg + 180) % 360 - 180) > 30
        self._arm_darkness = 0.99 * self._arm_darkness + darkness * off_band
        arm_deg = _AZIMUTHS_DEG[self._arm_darkness.argmax()]

        ends = on_plane([0, 90, 90], [0, sun.azimuth_deg, arm_deg])
        middle, band, arm = (
            np.dstack(view.plane_to_pixels(ends[None]))[0].round().astype(int).tolist()
        )
        sky = np.ones(grey.shape, np.float32)
        cv2.line(sky, middle, band, 0, round(BAND_WIDTH_DEG * view.px_per_deg))
        cv2.line(sky, middle, arm, 0, round(ARM_WIDTH_DEG * view.px_per_deg))
        cv2.circle(sky, middle, round(CAMERA_RADIUS_DEG * view.px_per_deg), 0, cv2.FILLED)
        return sky


@lru_cache(maxsize=1)
def _spoke_pixels(view: View) -> Pixels:
    return view.plane_to_pixels(on_plane(np.arange(20, 60, 3)[:, None], _AZIMUTHS_DEG))
