"""From the chance of shade, and a meter if there is one, to index, irradiance and power."""

import numpy as np

from skyedge.config.site import PlantSettings
from skyedge.nowcast.blend import Present
from skyedge.nowcast.leads import LEADS_S
from skyedge.nowcast.levels import LevelLearner, Levels
from skyedge.nowcast.metering import Measurement, Metering, SunObservation
from skyedge.numerics.fields import fading
from skyedge.records import Curve, Floats, LearnedState
from skyedge.solar.clear_sky import ClearSky
from skyedge.solar.ephemeris import Ephemeris
from skyedge.states import nest, part_of

RECENT_S = 600
# A reading this fresh shows the present better than the camera does.
PRESENT_S = 15
# In shade: a smaller difference is haze or the model's error, not a cloud that the camera missed.
TOLERATED_DISAGREEMENT = 0.25
# How soon after a reading the band is as wide as without one.
BAND_OPENS_S = 15
# A small step away from a measured index is more often glare or dirt than cloud, so it is shrunk.
SMALL_CHANGES = (0.07, 0.23)


class Irradiance:
    """Keeps the present state, from camera and meter together, and makes curves from it."""

    def __init__(self, ephemeris: Ephemeris, plant: PlantSettings | None) -> None:
        self._learner = LevelLearner()
        self.metering = Metering(ephemeris, plant)
        self._taught: Measurement | None = None
        self._recent_shade = 0.0
        self._recent_weight = 0.0
        self._last_s = 0.0

    def present(
        self, epoch_s: float, observation: SunObservation | None, measured: Measurement | None
    ) -> Present:
        """At least one of `observation` and `measured` is given."""
        if measured and measured is not self._taught and (seen := measured.observation):
            self._taught = measured
            self._learner.learn(measured.csi, seen.shade, seen.edge, seen.cover, measured.lasts_s)
        shade = observation.shade if observation else 0.0
        if measured and (observation is None or epoch_s - measured.epoch_s <= PRESENT_S):
            levels = self._levels_at(observation)
            contrast = max(float(levels.sunny[0] - levels.shaded[0]), 0.2)
            metered = float(np.clip((levels.sunny[0] - measured.csi) / contrast, 0, 1))
            if observation is None or abs(metered - shade) > TOLERATED_DISAGREEMENT:
                shade = metered
        keep = fading(abs(epoch_s - self._last_s), RECENT_S)
        self._last_s, self._recent_weight = epoch_s, keep * self._recent_weight + 1
        self._recent_shade += (shade - self._recent_shade) / self._recent_weight
        return Present(
            shade, self._recent_shade, observation.cover if observation else self._recent_shade
        )

    def levels(
        self, epoch_s: float, edge: Floats, present: Present, measured: Measurement | None
    ) -> Levels:
        levels = self._learner.levels(edge, present.cover)
        if measured is None:
            return levels
        age_s, observation = epoch_s - measured.epoch_s, measured.observation
        then, shade = levels, present.shade
        if observation and age_s > PRESENT_S:
            then, shade = self._levels_at(observation), observation.shade
        return levels.anchored(measured.csi - float(then.mean(shade)[0]), shade, age_s)

    def curve(self, sky: ClearSky, p_shade: Floats, levels: Levels, reading_age_s: float) -> Curve:
        csi, (low, high) = levels.mean(p_shade), levels.band(p_shade)
        if np.isfinite(reading_age_s):
            change = csi - csi[0]
            csi = csi[0] + change * np.interp(np.abs(change), SMALL_CHANGES, (0.2, 1))
            low, high = np.minimum(low, csi), np.maximum(high, csi)
        opened = 1 - 0.9 * np.exp(-(reading_age_s + LEADS_S) / BAND_OPENS_S)
        return Curve(
            leads_s=LEADS_S,
            csi=csi,
            csi_p10=csi + opened * (low - csi),
            csi_p90=csi + opened * (high - csi),
            p_shade=p_shade,
            ghi=csi * sky.ghi,
            pv_w=self.metering.power_w(sky, csi),
        )

    def learned_state(self) -> LearnedState:
        return nest("levels", self._learner.learned_state()) | self.metering.learned_state()

    def restore(self, state: LearnedState) -> None:
        self._learner.restore(part_of(state, "levels"))
        self.metering.restore(state)

    def _levels_at(self, observation: SunObservation | None) -> Levels:
        edge, cover = (
            (observation.edge, observation.cover) if observation else (0.0, self._recent_shade)
        )
        return self._learner.levels(np.array([edge]), cover)
