"""The optical depth of one layer of cloud, anywhere and at any time."""

import math
from collections.abc import Callable, Iterator
from statistics import NormalDist

import cv2
import numpy as np

from skyedge.records import Floats, Point
from skyedge.simulator.weather import Cumulus, Layer

TILE_PX = 512
# Per scale: pixels of the tile across one typical cloud, share of the amplitude, and how many
# times faster than the cloud it changes. The ratios are uneven so that the sky does not repeat.
SCALES = ((7.0, 0.91, 1.0), (23.0, 0.37, 1.7), (71.0, 0.18, 3.1))
CUMULUS_SCALE = 1
# The finest tile is used once more, this much finer, for ragged edges.
RAGGED_ZOOM = 2.7
BLOB_SIGMA_PX = 2.2
# A repeating cumulus is out of sight this long before and after it is due.
IN_SIGHT_S = 900
MOST_GROWTH = 3.0


class CloudField:
    """Random fields that drift and evolve, cut at the level that gives the layer's cover."""

    def __init__(
        self, layer: Layer, rng: np.random.Generator, sun_on_plane: Callable[[float], Point]
    ) -> None:
        """`sun_on_plane(elapsed_s)` is the sun's place east and north, in cloud heights."""
        self.layer = layer
        self._sun_on_plane = sun_on_plane
        tiles = (np.dstack([_smooth_noise(rng), _smooth_noise(rng)]) for _ in SCALES)
        # Each is 2 MB, and scripted cumuli need only one.
        self._tiles = {n: t for n, t in enumerate(tiles) if layer.cover > 0 or n == CUMULUS_SCALE}

    def optical_depth(self, east: Floats, north: Floats, elapsed_s: float) -> Floats:
        """At 2-D arrays of places on the cloud plane, in cloud heights."""
        layer = self.layer
        drift_east_m, drift_north_m = layer.drift_m(elapsed_s)
        east_m = east * layer.height_m - drift_east_m
        north_m = north * layer.height_m - drift_north_m
        thickness = np.zeros(east.shape, np.float32)
        if layer.cover > 0:
            field = self._random_field(east_m, north_m, elapsed_s)
            thickness = np.maximum(field - NormalDist().inv_cdf(1 - layer.cover), 0)
        if layer.cover > 0 and layer.tallness:
            # Seen aslant, the top stands beside the base; it is narrower.
            lean_m = layer.tallness * layer.height_m
            top = self._random_field(east_m + east * lean_m, north_m + north * lean_m, elapsed_s)
            thickness += np.maximum(top - NormalDist().inv_cdf(1 - layer.cover) - 0.3, 0)
        if layer.cumuli:
            # Frozen, so that a steady cumulus keeps its shape.
            roughness = 0.35 * self._noise(CUMULUS_SCALE, east_m, north_m, 0)
            for cumulus, due_s, age_s in self._cumuli_in_sight(elapsed_s):
                sun, drift_m = self._sun_on_plane(due_s), layer.drift_m(due_s)
                across_m = east_m - (sun[0] * layer.height_m - drift_m[0])
                along_m = north_m - (sun[1] * layer.height_m - drift_m[1])
                dome = 1 - (across_m**2 + along_m**2) / cumulus.radius_m**2 + roughness
                # A cloud thins from its rim inwards, and spreads as it thickens.
                strength = min(max(1 + cumulus.growth_per_s * age_s, 0), MOST_GROWTH)
                thickness += 0.6 * strength * np.maximum(dome + 0.6 * (strength - 1), 0)
        return np.asarray(layer.optical_depth * thickness, np.float32)

    def _random_field(self, x_m: Floats, y_m: Floats, elapsed_s: float) -> Floats:
        """With unit variance."""
        layer = self.layer
        if layer.streak != 1:
            sine, cosine = (f(math.radians(layer.from_deg)) for f in (math.sin, math.cos))
            x_m, y_m = (x_m * sine + y_m * cosine) / layer.streak, x_m * cosine - y_m * sine
        scales = [self._noise(i, x_m, y_m, elapsed_s) for i in range(len(SCALES))]
        field = scales[0] + scales[1] + scales[2]
        if layer.raggedness:
            finest = self._noise(2, RAGGED_ZOOM * y_m, RAGGED_ZOOM * x_m, 1.5 * elapsed_s)
            field += layer.raggedness * (0.6 * finest + 0.4 * scales[2])
        return np.asarray(field)

    def _cumuli_in_sight(self, elapsed_s: float) -> Iterator[tuple[Cumulus, float, float]]:
        for cumulus in self.layer.cumuli:
            if cumulus.repeats_s is None:
                yield cumulus, cumulus.due_s, elapsed_s
                continue
            first = math.ceil((elapsed_s - IN_SIGHT_S - cumulus.due_s) / cumulus.repeats_s)
            last = math.floor((elapsed_s + IN_SIGHT_S - cumulus.due_s) / cumulus.repeats_s)
            for turn in range(first, last + 1):
                begun_s = turn * cumulus.repeats_s
                yield cumulus, begun_s + cumulus.due_s, max(elapsed_s - begun_s, 0)

    def _noise(self, scale: int, east_m: Floats, north_m: Floats, elapsed_s: float) -> Floats:
        cloud_px, share, pace = SCALES[scale]
        x, y = (metres * (cloud_px / self.layer.size_m) for metres in (east_m, north_m))
        # Several times faster than the remainder.
        x, y = ((px - TILE_PX * np.floor(px / TILE_PX)).astype(np.float32) for px in (x, y))
        pair = cv2.remap(self._tiles[scale], x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)
        # Turning from one independent field to another keeps the variance, and so the cover.
        phase = math.pi * pace * elapsed_s / self.layer.lifetime_s / 1.5
        return np.asarray(share * (math.cos(phase) * pair[..., 0] + math.sin(phase) * pair[..., 1]))


def _smooth_noise(rng: np.random.Generator) -> Floats:
    """Periodic, with unit variance."""
    frequency = np.hypot(np.fft.fftfreq(TILE_PX)[:, None], np.fft.rfftfreq(TILE_PX))
    spectrum = np.fft.rfft2(rng.standard_normal((TILE_PX, TILE_PX)))
    noise = np.fft.irfft2(spectrum * np.exp(-2 * (np.pi * BLOB_SIGMA_PX * frequency) ** 2))
    return np.asarray(noise / noise.std(), np.float32)
