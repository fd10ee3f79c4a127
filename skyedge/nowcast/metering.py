"""Turns readings into clear-sky index, and sets them beside what the camera saw."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from skyedge.config.site import PlantSettings
from skyedge.numerics.fields import fading
from skyedge.records import Floats, LearnedState, Reading
from skyedge.solar.clear_sky import ClearSky
from skyedge.solar.ephemeris import Ephemeris
from skyedge.solar.plant import plant_power_w
from skyedge.states import numbers

# With the sun lower, the index is mostly the error of the clear-sky model.
LOWEST_SUN_ZENITH_DEG = 85
# Beyond what cloud edges can do: such a reading is a fault.
MOST_CSI = 2.0
CSI_STEPS = np.linspace(0, MOST_CSI, 21)
# Stands in where power is metered but no plant is described; the yield takes up its size.
UNKNOWN_PLANT = PlantSettings(peak_w=1000)
YIELD_MEMORY_S = 900
# A reading is compared with a frame no further from it than this.
PAIRING_S = 35
KEPT_S = 900
LONGEST_READING_S = 120


@dataclass(frozen=True)
class SunObservation:
    """What the camera saw at the sun."""

    epoch_s: float
    shade: float
    edge: float
    cover: float


@dataclass(frozen=True)
class Measurement:
    epoch_s: float
    csi: float
    observation: SunObservation | None
    lasts_s: float
    """How much time the reading stands for."""


class Metering:
    def __init__(self, ephemeris: Ephemeris, plant: PlantSettings | None) -> None:
        self._ephemeris, self._plant = ephemeris, plant
        model = plant or UNKNOWN_PLANT
        self._rating_w = model.rating_w
        self._unclipped = model.model_copy(update={"ac_limit_w": None})
        self._waiting: deque[Reading] = deque(maxlen=1000)
        self._observations: deque[SunObservation] = deque()
        self._newest: Measurement | None = None
        # Measured over modelled power in open sun: soiling, shading, heat, a wrong rating.
        self._yield = 1.0
        self._sunny_s = 0.0

    def observe(self, reading: Reading) -> None:
        if not reading.limited and 0 <= reading.value < np.inf:
            self._waiting.append(reading)

    def measure(self, epoch_s: float, observation: SunObservation | None) -> Measurement | None:
        """Learns from the readings up to this time, and gives the newest that is still of use."""
        if observation:
            self._observations.append(observation)
        while self._observations and not 0 <= epoch_s - self._observations[0].epoch_s <= KEPT_S:
            self._observations.popleft()
        if self._newest and not 0 <= epoch_s - self._newest.epoch_s <= KEPT_S:
            self._newest = None
        ages_s = [(epoch_s - reading.time.timestamp(), reading) for reading in self._waiting]
        # A forecast uses only what was known when it was issued.
        self._waiting = deque((r for age_s, r in ages_s if -KEPT_S < age_s < 0), maxlen=1000)
        if known := [reading for age_s, reading in ages_s if 0 <= age_s <= KEPT_S]:
            self._take(max(known, key=lambda reading: reading.time))
        return self._newest

    def power_w(self, sky: ClearSky, csi: Floats) -> Floats | None:
        if self._plant is None:
            return None
        power_w = self._yield * plant_power_w(self._unclipped, sky, csi)
        return np.asarray(np.minimum(power_w, self._plant.ac_limit_w or np.inf))

    def learned_state(self) -> LearnedState:
        return {"yield": np.array([self._yield, self._sunny_s, self._rating_w])}

    def restore(self, state: LearnedState) -> None:
        learned, sunny_s, rating_w = numbers(state, "yield", (3,)).tolist()
        # It was learned for another plant if the settings have changed since.
        if rating_w == self._rating_w and learned > 0:
            self._yield, self._sunny_s = learned, sunny_s

    def _take(self, reading: Reading) -> None:
        epoch_s = reading.time.timestamp()
        lasts_s = min(epoch_s - self._newest.epoch_s, LONGEST_READING_S) if self._newest else 10
        sky = self._ephemeris.at(np.full(len(CSI_STEPS), epoch_s))
        if sky.zenith_deg[0] > LOWEST_SUN_ZENITH_DEG or lasts_s <= 0:
            return
        observation = min(self._observations, key=lambda g: abs(g.epoch_s - epoch_s), default=None)
        if observation and abs(observation.epoch_s - epoch_s) > PAIRING_S:
            observation = None
        if reading.quantity == "ghi":
            csi = reading.value / sky.ghi[0]
        else:
            steps_w = np.maximum.accumulate(plant_power_w(self._unclipped, sky, CSI_STEPS))
            self._learn_yield(
                reading.value / np.interp(1, CSI_STEPS, steps_w), observation, lasts_s
            )
            csi = np.interp(reading.value / self._yield, steps_w, CSI_STEPS)
            if self._plant is None and not self._sunny_s and observation:
                return
        if csi < MOST_CSI:
            self._newest = Measurement(epoch_s, float(csi), observation, lasts_s)

    def _learn_yield(
        self, ratio: float, observation: SunObservation | None, lasts_s: float
    ) -> None:
        if observation and observation.shade < 0.05 and observation.edge < 0.25 and ratio > 0:
            self._sunny_s = fading(lasts_s, YIELD_MEMORY_S) * self._sunny_s + lasts_s
            self._yield += (ratio - self._yield) * lasts_s / self._sunny_s
        elif self._plant is None and not self._sunny_s:
            # Until the camera has seen open sun, the best reading so far has to stand for it.
            self._yield = max(ratio, self._yield if self._newest else 1e-9)
