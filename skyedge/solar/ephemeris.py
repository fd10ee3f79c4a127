"""The sun for a loop that asks every few seconds."""

from copy import copy
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Self

import numpy as np

from skyedge.config.site import SiteSettings
from skyedge.records import Floats
from skyedge.solar.clear_sky import ClearSky, clear_sky

# A call to pvlib costs as much as a whole frame, so hours are computed at once and interpolated.
BLOCK_S = 12 * 3600
STEP_S = 60


@dataclass(frozen=True)
class SunPosition:
    zenith_deg: float
    azimuth_deg: float
    """East of north."""


class Ephemeris:
    """Sun position and clear-sky irradiance at one site."""

    def __init__(self, site: SiteSettings, frozen_at: datetime | None = None) -> None:
        """With `frozen_at`, the sun stands where it stood then, whatever time is asked."""
        self._site = site
        self._frozen_at = frozen_at
        self._knots_s: Floats = np.zeros(0)
        self._rows: Floats = np.zeros((5, 0))

    @classmethod
    def always_day(cls, site: SiteSettings) -> Self:
        """A sun that stands still at ten in the morning, solar time, at midsummer."""
        ten_at_greenwich = datetime(2025, 6 if site.latitude >= 0 else 12, 21, 10, tzinfo=UTC)
        return cls(site, ten_at_greenwich - timedelta(hours=site.longitude / 15))

    def twin(self) -> Self:
        """The same sun, for another thread or for times far from these."""
        return copy(self)

    def position(self, time: datetime) -> SunPosition:
        sky = self.at(np.array([time.timestamp()]))
        return SunPosition(float(sky.zenith_deg[0]), float(sky.azimuth_deg[0]))

    def at(self, epoch_s: Floats) -> ClearSky:
        """For times that lie within hours of each other; use `clear_sky` for long series."""
        if self._frozen_at is not None:
            epoch_s = np.full(len(epoch_s), self._frozen_at.timestamp())
        first_s, last_s = float(epoch_s.min()), float(epoch_s.max())
        if not (len(self._knots_s) and self._knots_s[0] <= first_s and last_s <= self._knots_s[-1]):
            self._compute_block(first_s, last_s)
        east, north, up, ghi, day = (np.interp(epoch_s, self._knots_s, row) for row in self._rows)
        return ClearSky(
            zenith_deg=np.degrees(np.arctan2(np.hypot(east, north), up)),
            azimuth_deg=np.degrees(np.arctan2(east, north)) % 360,
            ghi=ghi,
            day_of_year=day,
        )

    def _compute_block(self, first_s: float, last_s: float) -> None:
        # An hour back, for readings that arrive late.
        start_s = first_s // STEP_S * STEP_S - 3600
        self._knots_s = np.arange(start_s, last_s + BLOCK_S, STEP_S)
        sky = clear_sky(self._site, self._knots_s)
        zenith, azimuth = np.radians(sky.zenith_deg), np.radians(sky.azimuth_deg)
        # Vectors interpolate smoothly where the azimuth jumps: at north and at the zenith.
        east, north = np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth)
        self._rows = np.array([east, north, np.cos(zenith), sky.ghi, sky.day_of_year])


class ShiftedEphemeris(Ephemeris):
    """For a recording that is played as if live: the sun `shift_s` after the time asked."""

    def __init__(self, site: SiteSettings, shift_s: float) -> None:
        super().__init__(site)
        self._shift_s = shift_s

    def at(self, epoch_s: Floats) -> ClearSky:
        return super().at(epoch_s + self._shift_s)
