"""Frames in, nowcasts out. No I/O and no clock: a replay shows what the roof would publish."""

import math
from collections import deque
from dataclasses import replace
from datetime import datetime, timedelta
from statistics import median

import numpy as np

from skyedge.config import Settings
from skyedge.config.forecast import METHODS, Method
from skyedge.errors import UserError
from skyedge.nowcast.blend import Blend, Present
from skyedge.nowcast.foresight import Foresight, Sight
from skyedge.nowcast.irradiance import Irradiance
from skyedge.nowcast.leads import LEADS_S
from skyedge.nowcast.marks import sky_marks, wind_record
from skyedge.nowcast.metering import SunObservation
from skyedge.nowcast.methods import PLAIN_METHODS
from skyedge.nowcast.ramps import next_ramp
from skyedge.nowcast.warnings import WarningTracker
from skyedge.records import Floats, Frame, Image, LearnedState, Nowcast, Reading, Status
from skyedge.sky.check import CameraCheck
from skyedge.sky.plane import on_plane
from skyedge.sky.sky import Sky, SkyReport
from skyedge.solar.clear_sky import ClearSky
from skyedge.solar.ephemeris import Ephemeris, SunPosition
from skyedge.states import nest, numbers, part_of

STATE_VERSION = 1
# The wind needs frames this far apart.
WARM_UP_S = 5
# After a longer gap between frames, the camera warms up again.
LONGEST_GAP_S = 900
# A forecast outlives this many missing frames, within these bounds.
VALID_FRAMES = 3
VALID_RANGE_S = (10, 300)
FRESH_READING_S = 120
# Without a trusted wind, nobody can say when a cloud arrives.
LEAST_WARNING_CONFIDENCE = 0.2


class Nowcaster:
    """Forecasts 0 to 15 minutes ahead from one camera's frames, given in time order."""

    def __init__(
        self,
        settings: Settings,
        *,
        method: Method | None = None,
        ephemeris: Ephemeris | None = None,
        mask: Image | None = None,
    ) -> None:
        """`mask` has the picture's shape at any size: 255 where there is sky, else 0."""
        self._settings = settings
        self._method = method or settings.nowcast.method
        if self._method not in METHODS:
            raise UserError(f"There is no method {method!r}; choose from {', '.join(METHODS)}.")
        self._ephemeris = ephemeris or Ephemeris(settings.site)
        self._sky = Sky(settings.lens, mask)
        self._foresight = Foresight(settings.nowcast, follow=self._method != "dmd-fixed")
        self._blend = Blend()
        self._irradiance = Irradiance(self._ephemeris, settings.plant)
        self._warnings = WarningTracker()
        self._frames_s: deque[float] = deque(maxlen=6)
        self._started_s = 0.0

    def step(self, frame: Frame) -> Nowcast:
        """The forecast, and what happens to warnings, as of the frame's time."""
        _check(frame)
        time, epoch_s = frame.time, frame.time.timestamp()
        self._count_frame(epoch_s)
        sky = self._ephemeris.at(epoch_s + LEADS_S)
        sun = SunPosition(float(sky.zenith_deg[0]), float(sky.azimuth_deg[0]))
        if sun.zenith_deg > 90:
            return self.step_without_frame(time, Status.NIGHT)
        seen = self._sky.look(frame, sun)
        nowcast, status = None, seen.status
        if status is Status.VALID:
            sight = self._foresight.look(seen.clouds, on_plane(sky.zenith_deg, sky.azimuth_deg))
            if epoch_s - self._started_s >= WARM_UP_S:
                nowcast = self._from_camera(frame, sky, seen, sight)
            status = Status.WARMING_UP
        nowcast = nowcast or self.step_without_frame(time, status)
        cover = None if status is Status.CAMERA_FAULT else seen.clouds.cover
        return replace(nowcast, cloud_cover=cover, problems=seen.problems)

    def observe(self, reading: Reading) -> None:
        """Takes a meter's reading, for use from the first step at or after its time."""
        self._irradiance.metering.observe(reading)

    @property
    def painted_mask(self) -> Image | None:
        return self._sky.painted

    def paint_mask(self, mask: Image | None) -> None:
        """Hides more than `mask` did, from the next frame on. It is part of the learned state."""
        self._sky.paint(mask)

    def camera_check(self) -> CameraCheck | None:
        """None until a frame has been seen by day with the present mask."""
        return self._sky.check()

    def step_without_frame(self, time: datetime, status: Status) -> Nowcast:
        """Clears any warning. If only the camera is of no use, forecasts from a fresh reading."""
        epoch_s = time.timestamp()
        nowcast = Nowcast(
            time, self._valid_until(time), status, events=self._warnings.interrupt(time)
        )
        if status not in (Status.CAMERA_FAULT, Status.SUN_OUT_OF_VIEW):
            return nowcast
        measured = self._irradiance.metering.measure(epoch_s, None)
        if measured is None or epoch_s - measured.epoch_s > FRESH_READING_S:
            return nowcast
        present = self._irradiance.present(epoch_s, None, measured)
        edge = np.full(len(LEADS_S), present.recent_shade * (1 - present.recent_shade))
        levels = self._irradiance.levels(
            epoch_s, edge, present, replace(measured, observation=None)
        )
        sky = self._ephemeris.at(epoch_s + LEADS_S)
        curve = self._irradiance.curve(sky, present.faded(), levels, epoch_s - measured.epoch_s)
        return replace(nowcast, status=Status.VALID, curve=curve, basis="meter")

    def learned_state(self) -> LearnedState:
        """The lens, what is not sky, the blend's weights and the site's levels."""
        return (
            {"version": np.array(STATE_VERSION)}
            | nest("sky", self._sky.learned_state())
            | nest("blend", self._blend.learned_state())
            | nest("irradiance", self._irradiance.learned_state())
        )

    def restore(self, state: LearnedState) -> None:
        """Before the first step. After a ValueError, use a new Nowcaster."""
        if (version := numbers(state, "version", ())) != STATE_VERSION:
            raise ValueError(f"the saved state has version {version:g}, not {STATE_VERSION}")
        self._sky.restore(part_of(state, "sky"))
        self._blend.restore(part_of(state, "blend"))
        self._irradiance.restore(part_of(state, "irradiance"))

    def _from_camera(self, frame: Frame, sky: ClearSky, seen: SkyReport, sight: Sight) -> Nowcast:
        time, epoch_s, clouds = frame.time, seen.clouds.epoch_s, seen.clouds
        edge = clouds.cover + sight.coverage * (sight.nearby - clouds.cover)
        edge[0] = sight.nearby[0]
        observation = SunObservation(epoch_s, 1 - clouds.direct, float(edge[0]), clouds.cover)
        measured = self._irradiance.metering.measure(epoch_s, observation)
        present = self._irradiance.present(epoch_s, observation, measured)
        p_shade = self._p_shade(epoch_s, sight, present) if seen.sun_placed else present.faded()
        levels = self._irradiance.levels(epoch_s, edge, present, measured)

        events = self._warnings.see_present(time, present.shade)
        ramp = None
        if seen.sun_placed and sight.wind.confidence >= LEAST_WARNING_CONFIDENCE:
            awaited = self._warnings.awaited
            ramp = next_ramp(awaited, p_shade, levels, sight.wind, self._settings.ramps)
        events += self._warnings.see_forecast(time, ramp)
        reading_age_s = epoch_s - measured.epoch_s if measured else math.inf
        marks = sky_marks(sight, clouds.view, frame.scale) if seen.sun_placed else Nowcast.marks
        return Nowcast(
            issued=time,
            valid_until=self._valid_until(time),
            status=Status.VALID,
            curve=self._irradiance.curve(sky, p_shade, levels, reading_age_s),
            basis="camera+meter" if measured else "camera",
            wind=wind_record(sight.wind, seen.north_known),
            warning=self._warnings.standing,
            events=events,
            marks=marks,
        )

    def _p_shade(self, epoch_s: float, sight: Sight, present: Present) -> Floats:
        if self._method == "blend":
            return self._blend.forecast(epoch_s, sight, present)
        return PLAIN_METHODS[self._method](sight, present)

    def _count_frame(self, epoch_s: float) -> None:
        if not (self._frames_s and 0 <= epoch_s - self._frames_s[-1] <= LONGEST_GAP_S):
            self._frames_s.clear()
            self._started_s = epoch_s
        self._frames_s.append(epoch_s)

    def _valid_until(self, time: datetime) -> datetime:
        cadence_s = median(np.diff(self._frames_s)) if len(self._frames_s) > 1 else 0
        return time + timedelta(seconds=float(np.clip(VALID_FRAMES * cadence_s, *VALID_RANGE_S)))


def _check(frame: Frame) -> None:
    if frame.time.tzinfo is None:
        raise UserError("A frame's time has no zone; give it a tzinfo.")
    if frame.image.dtype != np.uint8 or frame.image.shape[2:] != (3,):
        raise UserError("A frame's image must be uint8, height × width × 3 (blue, green, red).")
