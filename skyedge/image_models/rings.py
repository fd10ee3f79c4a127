"""Colour statistics in rings around the sun: what the default model sees of a frame.

Stored models were fitted to exactly these numbers. To change them, add a method under a new name.
"""

import cv2
import numpy as np

from skyedge.records import Floats, Image
from skyedge.sky.lens import Lens
from skyedge.sky.plane import unit_vectors
from skyedge.solar.ephemeris import SunPosition

# The frame is redrawn on a map of this size, north up, so that no camera's pixels matter.
MAP_PX = 144
MAP_ZENITH_DEG = 100
SKY_ZENITH_DEG = 87
# Below the horizon a fisheye shows only stray light, and most of that is the direct sun's.
STRAY_ZENITH_DEG = 94
RING_EDGES_DEG = np.array([3.5, 7, 11, 16, 24, 36, 55, 85])
_RING_EDGE_COSINES = np.cos(np.radians(RING_EDGES_DEG)).tolist()
# Cloud is paler than this log ratio of red to blue. Several, as white balance differs.
PALE_LEVELS = (-0.45, -0.3, -0.15)
# Levels are shares of 255.
DARK_OFFSET = 0.03
DAZZLING = 0.92
# For a ring that lies outside the picture; trees can split it off from any real value.
UNSEEN = -1.0


class Rings:
    """For frames of one size."""

    def __init__(self, lens: Lens, shape: tuple[int, int], mask: Image | None) -> None:
        """`lens` is in the pixels of an image of that `shape`; `mask` may have any size."""
        shrink = min(1.0, MAP_PX / (2 * MAP_ZENITH_DEG) / lens.px_per_deg)
        self._size = max(round(shape[1] * shrink), 1), max(round(shape[0] * shrink), 1)
        steps_deg = np.linspace(-MAP_ZENITH_DEG, MAP_ZENITH_DEG, MAP_PX)
        east, north = np.meshgrid(steps_deg, -steps_deg)
        zenith_deg, azimuth_deg = np.hypot(east, north), np.degrees(np.arctan2(east, north))
        x, y = lens.to_pixel(zenith_deg, azimuth_deg)
        self._x = ((x + 0.5) * self._size[0] / shape[1] - 0.5).astype(np.float32)
        self._y = ((y + 0.5) * self._size[1] / shape[0] - 0.5).astype(np.float32)
        shown = (x >= 0) & (x <= shape[1] - 1) & (y >= 0) & (y <= shape[0] - 1)
        sky = shown & (zenith_deg < SKY_ZENITH_DEG)
        if mask is not None:
            sky &= self._on_map(mask) > 127
        stray = shown & (zenith_deg > STRAY_ZENITH_DEG) & (zenith_deg < MAP_ZENITH_DEG)
        self._sky, self._stray = np.flatnonzero(sky), np.flatnonzero(stray)
        self._rays = unit_vectors(zenith_deg[sky], azimuth_deg[sky])

    def features(self, image: Image, sun: SunPosition) -> Floats:
        colours = self._on_map(image).astype(np.float32) * np.float32(1 / 255)
        blue, green, red = cv2.split(colours)
        grey = (blue + green + red) / 3
        detail = np.abs(grey - cv2.blur(grey, (5, 5)))
        pale = np.log((red + DARK_OFFSET) / (blue + DARK_OFFSET))
        to_sun = unit_vectors(sun.zenith_deg, sun.azimuth_deg)
        nearness = self._rays @ to_sun
        ring = sum((nearness <= edge).view(np.uint8) for edge in _RING_EDGE_COSINES)
        # Sorted from the sun outwards, each ring is a slice.
        order = self._sky[np.argsort(ring, kind="stable")]
        ends = np.cumsum(np.bincount(ring, minlength=len(RING_EDGES_DEG) + 1))
        grey, pale, detail = (field.ravel()[order] for field in (grey, pale, detail))
        parts = [*map(slice, [0, *ends[:-1]], ends), slice(None)]
        table = np.array([_statistics(grey[at], pale[at], detail[at]) for at in parts])
        # Ratios outlast the camera's exposure: how fast the glare fades, and how far it stands out.
        light = np.log(np.maximum(table[:, 0], 0) + DARK_OFFSET)
        ratios = np.diff(light[:-1]), light[:-1] - light[-1]
        stray = _middle(colours.reshape(-1, 3)[self._stray])
        cover = [np.count_nonzero(pale > level) / max(len(pale), 1) for level in PALE_LEVELS]
        return np.concatenate([to_sun, table.ravel(), *ratios, stray, cover], dtype=np.float32)

    def _on_map(self, image: Image) -> Image:
        small = cv2.resize(image, self._size, interpolation=cv2.INTER_AREA)
        return np.asarray(
            cv2.remap(small, self._x, self._y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        )


def _statistics(grey: Floats, pale: Floats, detail: Floats) -> list[float]:
    if not len(grey):
        return [UNSEEN] * 8
    darker, brighter = np.sort(grey)[[len(grey) // 10, len(grey) * 9 // 10]]
    level, spread = _mean_and_spread(grey)
    dazzling = np.count_nonzero(grey > DAZZLING) / len(grey)
    return [
        level,
        darker,
        brighter,
        spread,
        dazzling,
        *_mean_and_spread(pale),
        cv2.mean(detail[None])[0],
    ]


def _mean_and_spread(values: Floats) -> tuple[float, float]:
    mean, spread = cv2.meanStdDev(values[None])
    return mean.item(), spread.item()


def _middle(colours: Floats) -> Floats:
    return np.asarray(np.median(colours, axis=0) if len(colours) else np.full(3, UNSEEN))
