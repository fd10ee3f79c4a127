"""From frames to cloud maps, with a lens that calibrates itself."""

from dataclasses import dataclass

import cv2
import numpy as np

from skyedge.cameras.screening import NO_COLOUR, is_grey
from skyedge.config.lens import LensSettings
from skyedge.records import Floats, Frame, Image, LearnedState, Problem, Status
from skyedge.sky.calibration.online import LensEstimate, SelfCalibration
from skyedge.sky.check import CameraCheck
from skyedge.sky.cloud_map import CloudMap
from skyedge.sky.scene import Scene
from skyedge.sky.view import Box, View
from skyedge.solar.ephemeris import SunPosition
from skyedge.states import nest, numbers, part_of

# Shares of the sky that show fixed specks.
DIRTY, BLINDED = 0.19, 0.5
DARKEST_SKY_GREY = 12
# Under this much cloud the sun is hidden wherever it is, so it need not have been found yet.
OVERCAST = 0.8

DIRTY_DOME = Problem("dirty_dome", "Drops or dirt sit on the dome. If it lasts, clean the dome.")
NO_SKY = Problem("no_sky", "The picture is black. Check for a cover or snow, and the exposure.")


@dataclass(frozen=True, eq=False)
class SkyReport:
    clouds: CloudMap
    status: Status
    """Whether this frame can carry a forecast."""
    sun_placed: bool
    north_known: bool
    problems: tuple[Problem, ...]


class Sky:
    def __init__(self, settings: LensSettings, mask: Image | None = None) -> None:
        """`mask` has the picture's shape at any size: 255 where there is sky, else 0."""
        self._settings, self._mask = settings, mask
        self._calibration = SelfCalibration(settings)
        self._scene: Scene | None = None
        self._moves = 0
        self._restored: tuple[Floats, Box] | None = None
        self._latest: tuple[float, SunPosition, LensEstimate] | None = None
        self.painted: Image | None = None

    def paint(self, mask: Image | None) -> None:
        """A second mask, which hides what it marks with 0 from the next frame on."""
        self.painted, self._restored, self._scene = mask, self._obstacles(), None

    def check(self) -> CameraCheck | None:
        if self._scene is None or self._latest is None:
            return None
        (epoch_s, sun, estimate), scene = self._latest, self._scene
        return CameraCheck(
            epoch_s=epoch_s,
            estimate=estimate,
            lens_given=self._calibration.lens_given,
            sun_error_deg=self._calibration.sun_error_deg(sun),
            max_zenith_deg=self._settings.max_zenith_deg,
            sightings=self._calibration.sightings,
            box_px=scene.view.box_px,
            cloud=scene.cloudiness,
            masked=scene.mask < 0.5,
            obstacles=scene.obstacles.open_sky() < 0.5,
        )

    def look(self, frame: Frame, sun: SunPosition) -> SkyReport:
        estimate = self._calibration.update(frame, sun)
        scene = self._scene = self._scene_for(estimate, frame)
        clouds = scene.cloud_map(frame, sun)
        self._latest = clouds.epoch_s, sun, estimate
        (dirty, blotted), dark = (
            scene.fixed_detail.dirty_shares.tolist(),
            scene.peak < DARKEST_SKY_GREY,
        )
        problems = estimate.problems + (DIRTY_DOME,) * (dirty > DIRTY)
        if sun.zenith_deg >= self._settings.max_zenith_deg:
            status = Status.SUN_OUT_OF_VIEW
        elif dark or blotted > BLINDED:
            status, problems = Status.CAMERA_FAULT, problems + (NO_SKY,) * dark
        elif clouds.direct > 0.3 and is_grey(frame.image):
            # Overcast may be wholly grey, but a sky with the sun in it is not.
            status, problems = Status.CAMERA_FAULT, (*problems, NO_COLOUR)
        elif not estimate.sun_placed and clouds.cover > OVERCAST:
            status = Status.VALID
        elif not scene.shows(sun):
            status = Status.SUN_OUT_OF_VIEW
        else:
            status = Status.VALID if estimate.sun_placed else Status.WARMING_UP
        return SkyReport(clouds, status, estimate.sun_placed, estimate.north_known, problems)

    def learned_state(self) -> LearnedState:
        state = nest("lens", self._calibration.learned_state())
        if known := self._obstacles():
            hidden_s, box_px = known
            state |= {"hidden_s": hidden_s.astype(np.float16), "box_px": np.array(box_px)}
        if self.painted is not None:
            state["painted"] = self.painted
        return state | {"moves": np.array(self._moves)}

    def restore(self, state: LearnedState) -> None:
        """Raises ValueError if the state is unusable."""
        self._calibration.restore(part_of(state, "lens"))
        self._moves = int(numbers(state, "moves", ()))
        if "painted" in state:
            self.paint(numbers(state, "painted", (None, None)).astype(np.uint8))
        if "hidden_s" in state:
            left, top, right, bottom = numbers(state, "box_px", (4,)).tolist()
            hidden_s = numbers(state, "hidden_s", (None, None)).astype(np.float32)
            self._scene, self._restored = None, (hidden_s, (left, top, right, bottom))

    def _obstacles(self) -> tuple[Floats, Box] | None:
        scene = self._scene
        return (scene.obstacles.hidden_s, scene.view.box_px) if scene else self._restored

    def _scene_for(self, estimate: LensEstimate, frame: Frame) -> Scene:
        scene, moved = self._scene, estimate.moves != self._moves
        if scene and not moved and scene.view.lens is estimate.lens:
            return scene
        view = View.around_sky(estimate.lens, frame, self._settings.max_zenith_deg)
        if scene and not moved and scene.view.shows_as_much_as(view):
            scene.view = scene.view.with_lens(estimate.lens)
            return scene
        self._moves, known = estimate.moves, None if moved else self._obstacles()
        hidden_s = view.recropped(*known) if known else np.zeros(view.size[::-1], np.float32)
        size = frame.image.shape[1::-1]
        masks = [
            view.shrink(cv2.resize(mask, size, interpolation=cv2.INTER_AREA), frame.scale)
            for mask in (self._mask, self.painted)
            if mask is not None
        ]
        mask = np.min(masks, axis=0) if masks else None
        return Scene(view, mask, hidden_s, self._settings.shadow_band)
