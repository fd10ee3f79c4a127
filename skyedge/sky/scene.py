"""Turns one crop of the camera's picture into cloud maps, and learns its fixed parts."""

import cv2
import numpy as np

from skyedge.numerics.fields import erode, fading, grow, ramp, smooth
from skyedge.records import Floats, Frame, Image
from skyedge.sky.aureole import INNER_RINGS, Rings, glare_score, spread_around
from skyedge.sky.background import ClearSkyBackground
from skyedge.sky.cloud_map import CloudMap, pack
from skyedge.sky.cloudiness import cloudiness, judge, opacity, with_texture
from skyedge.sky.lens_marks import ChangingDetail, FixedDetail, Flare
from skyedge.sky.light import measure_light
from skyedge.sky.obstacles import SOLID_S, Obstacles
from skyedge.sky.plane import unit_vectors
from skyedge.sky.shadow_band import ShadowBand, direct_share_on_band
from skyedge.sky.solar_disk import CORE_RINGS, SolarDisk, SunPatch
from skyedge.sky.view import View
from skyedge.solar.ephemeris import SunPosition

PEAK_MEMORY_S = 6 * 3600
# Glare fades out between the disk's rim and this many times its radius.
GLARE_RADII = 1.6
# Nearer to the sun, neither dirt nor obstacles can be told from glare.
CLEAR_OF_SUN_DEG = 15
# A wall has the colour of cloud, but none of its moving detail.
WALL_SCORE, WALL_ROUGHNESS = 0.8, 0.004
# So has a wide aureole.
WALL_FROM_SUN_DEG = 40
# The grey of the sun in a short exposure, from hidden to out, as a share of full scale.
SHORT_EXPOSURE_RANGE = (0.3, 0.8)


class Scene:
    def __init__(self, view: View, mask: Image | None, hidden_s: Floats, band: bool) -> None:
        """`mask` is the user's, in the view's pixels; `hidden_s` is what `Obstacles` knew."""
        self.view = view
        self.obstacles = Obstacles(hidden_s)
        self.fixed_detail = FixedDetail(hidden_s.shape)
        self.peak = 0.0
        """The grey of the brightest patch in the newest frame."""
        self.cloudiness: Floats = np.zeros_like(hidden_s)
        """Of the newest frame: 0 clear, 1 cloud."""
        self.mask = np.ones_like(hidden_s) if mask is None else (mask > 127).astype(np.float32)
        self._band = ShadowBand() if band else None
        self._background = ClearSkyBackground()
        self._disk = SolarDisk()
        self._changing_detail = ChangingDetail()
        self._flare = Flare(hidden_s.shape)
        self._saturation = 1.0
        self._last_s = -np.inf

    def shows(self, sun: SunPosition) -> bool:
        """Whether the sun is in the picture, and not behind something."""
        x, y = (round(part) for part in self.view.sun_pixel(sun))
        if not (0 <= x < self.view.size[0] and 0 <= y < self.view.size[1]):
            return False
        return bool(self.mask[y, x] and self.obstacles.hidden_s[y, x] <= SOLID_S)

    def cloud_map(self, frame: Frame, sun: SunPosition) -> CloudMap:
        view, epoch_s = self.view, frame.time.timestamp()
        elapsed_s, self._last_s = min(abs(epoch_s - self._last_s), 3600), epoch_s
        from_sun_deg = view.degrees_from(unit_vectors(sun.zenith_deg, sun.azimuth_deg))
        off_sun, up = from_sun_deg > CLEAR_OF_SUN_DEG, view.up
        unmasked = view.in_sky * self.mask
        light = measure_light(view.shrink(frame.image, frame.scale), unmasked)
        self.peak = cv2.minMaxLoc(smooth(light.grey, 3), unmasked.astype(np.uint8))[1]
        self._saturation = max(self.peak, self._saturation * fading(elapsed_s, PEAK_MEMORY_S), 1)
        if self._band:
            unmasked *= self._band.open_sky(view, light.grey, sun)
        usable = unmasked * self.obstacles.open_sky()

        detail = self.fixed_detail.moving_part(
            light.detail, (usable > 0.5) & off_sun & (up > 0.5), self.cloudiness, elapsed_s
        )
        roughness = np.abs(detail)
        seen = judge(self._background, light, roughness, usable, from_sun_deg, up, elapsed_s)
        rings = Rings(view, sun)
        scores, in_view = rings.of(seen.score), rings.of(usable)
        rough_cover = _mean(cloudiness(seen.score), usable * up)
        aureole = glare_score(scores, in_view, rough_cover)
        near = slice(4, INNER_RINGS)
        patch = SunPatch(
            epoch_s=epoch_s,
            grey=rings.of(light.grey) / self._saturation,
            in_view=rings.of(self.mask),
            cloudy=_mean(cloudiness(scores - aureole[:, None])[near], in_view[near]),
            peak=max(self.peak, 1) / self._saturation,
            exposure=frame.exposure or 1,
        )
        direct = self._direct_share(patch, frame, rings)
        glare = ramp(from_sun_deg, GLARE_RADII * self._disk.radius_deg, self._disk.radius_deg)
        # The disk is removed while the sun is out; when it is not, there is cloud.
        over_sun, visible = glare * (1 - direct), usable * (1 - direct * glare)
        score = seen.score - spread_around(direct * aureole, from_sun_deg)
        # Around a hidden sun in a closed sky, colour cannot tell and need not.
        closed = max(float(ramp(patch.cloudy, 0.35, 0.6)), float(ramp(rough_cover, 0.6, 0.8)))
        score = cv2.scaleAdd(seen.colourless, (1 - direct) * closed, score)
        cloud = cloudiness(self._flare.removed_from(score, direct, elapsed_s))
        changing = self._changing_detail.size(light.detail, epoch_s)
        cloud = np.maximum(with_texture(cloud, seen.colourless, changing), over_sun)
        self.cloudiness, cover = cloud, _mean(cloud, visible * up)

        wall = (seen.score > WALL_SCORE) & (smooth(roughness, 7) < WALL_ROUGHNESS)
        wall &= from_sun_deg > WALL_FROM_SUN_DEG
        self.obstacles.learn(seen.dark | wall, unmasked * off_sun, cover, elapsed_s)
        headroom = (self._saturation - seen.clear_grey).clip(0.1 * self._saturation, np.inf)
        dazzle = 1 - (self._saturation - light.grey) / headroom
        thick = np.maximum(opacity(cloud, visible, dazzle), over_sun)
        texture = cv2.addWeighted(detail.clip(-0.15, 0.15), 1.5, cloud, 0.25, 0.375)
        believed = erode(usable * (1 - glare), 2) * grow(ramp(cloud, 0.1, 0.5), 2)
        return CloudMap(
            epoch_s, view, pack(thick * visible, visible), pack(texture, believed), cover, direct
        )

    def _direct_share(self, patch: SunPatch, frame: Frame, rings: Rings) -> float:
        direct = self._disk.direct_share(patch)
        if self._band:
            return direct_share_on_band(patch.grey)
        if frame.sun_image is not None:
            # Bright cloud saturates the usual exposure, but only the sun does the short one.
            short = self.view.shrink(frame.sun_image, frame.scale)[..., 1].astype(np.float32)
            sun_grey = rings.of(short)[: CORE_RINGS.stop + 1].max() / 255
            direct = min(direct, float(ramp(sun_grey, *SHORT_EXPOSURE_RANGE)))
        return direct


def _mean(field: Floats, weight: Floats) -> float:
    return float(np.vdot(field, weight) / (cv2.sumElems(weight)[0] + 1e-3))
