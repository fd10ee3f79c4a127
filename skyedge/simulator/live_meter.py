"""The power of a plant under the simulated sky, so that the demo has something to score against."""

from collections.abc import Callable
from datetime import datetime

import numpy as np

from skyedge.config.site import PlantSettings
from skyedge.records import Problem, Reading
from skyedge.solar.ephemeris import Ephemeris
from skyedge.solar.plant import plant_power_w
from skyedge.system.clock import Clock, Every

# As often as a real inverter is asked.
READ_EVERY_S = 5


class SimulatedMeter:
    problem: Problem | None = None

    def __init__(
        self,
        csi_at: Callable[[datetime], float],
        ephemeris: Ephemeris,
        plant: PlantSettings,
        clock: Clock,
    ) -> None:
        self._csi_at = csi_at
        self._ephemeris = ephemeris
        self._plant = plant
        self._clock = clock
        self._due = Every(READ_EVERY_S, clock.monotonic_s)

    def take(self) -> list[Reading]:
        if not self._due():
            return []
        now = self._clock.now()
        clear = self._ephemeris.at(np.array([now.timestamp()]))
        power_w = plant_power_w(self._plant, clear, self._csi_at(now))
        return [Reading(now, float(power_w[0]), "power")]
