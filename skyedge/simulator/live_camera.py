"""The simulator behind the interface of a live camera."""

from datetime import datetime

from skyedge.config import Settings
from skyedge.config.service import ClockSettings
from skyedge.records import Frame, Problem
from skyedge.simulator.sky import SimulatedSky
from skyedge.simulator.weather import Weather
from skyedge.solar.ephemeris import Ephemeris
from skyedge.system.clock import Clock

INTERVAL_S = 2.0


class SimulatedCamera:
    problem: Problem | None = None
    skipped = 0

    def __init__(self, sky: SimulatedSky, interval_s: float, clock: Clock) -> None:
        self.interval_s = interval_s
        self._sky = sky
        self._clock = clock
        self._due_s = clock.monotonic_s()
        self._idle = False

    def read(self, timeout_s: float) -> Frame | None:
        wait_s = self._due_s - self._clock.monotonic_s()
        if self._idle or wait_s > timeout_s:
            self._clock.sleep(timeout_s)
            return None
        self._clock.sleep(max(wait_s, 0))
        # Frames that fell due while nobody asked are dropped, as a real camera's are.
        self._due_s += self.interval_s * (1 + max(-wait_s, 0) // self.interval_s)
        return self._sky.frame(self._clock.now())

    def true_csi(self, time: datetime) -> float:
        return self._sky.csi(time)

    def idle(self, idle: bool) -> None:
        self._idle = idle


def simulation(settings: Settings, clock: Clock) -> tuple[Settings, Ephemeris, SimulatedCamera]:
    """For `source = "simulator"`: settings with its lens, a sun that never sets, and its frames."""
    ephemeris = Ephemeris.always_day(settings.site)
    # The first use of the ephemeris is slow, and the scripted cloud should not wait for it.
    ephemeris.position(clock.now())
    sky = SimulatedSky(ephemeris, clock.now(), Weather.demo())
    interval_s = (settings.camera and settings.camera.interval_s) or INTERVAL_S
    changes = {"lens": sky.lens_settings, "clock": ClockSettings(trust=True)}
    return settings.model_copy(update=changes), ephemeris, SimulatedCamera(sky, interval_s, clock)
