"""The minutes of a local day, and the sun in them."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

import numpy as np

from skyedge.config.site import PlantSettings, SiteSettings
from skyedge.records import Floats, Mask
from skyedge.solar.clear_sky import ClearSky, clear_sky
from skyedge.solar.plant import plant_power_w

MINUTE = timedelta(minutes=1)
# Almanacs count from the sun's upper edge, a quarter of a degree above its centre.
SUNRISE_ZENITH_DEG = 90.27


@dataclass(frozen=True, eq=False)
class Daylight:
    """One value for the middle of each minute. A day on which clocks change has more or fewer."""

    date: date
    start: datetime
    end: datetime
    sky: ClearSky

    @property
    def minutes(self) -> int:
        return len(self.sky.ghi)

    @property
    def is_up(self) -> Mask:
        return self.sky.zenith_deg < SUNRISE_ZENITH_DEG

    @property
    def sunrise(self) -> datetime | None:
        """None in a polar day or night."""
        return self._first(self.is_up[1:] & ~self.is_up[:-1])

    @property
    def sunset(self) -> datetime | None:
        return self._first(~self.is_up[1:] & self.is_up[:-1])

    def clear_w(self, plant: PlantSettings | None) -> Floats:
        """The plant's power under a clear sky; NaN without a plant."""
        return plant_power_w(plant, self.sky, 1.0) if plant else np.full(self.minutes, np.nan)

    def _first(self, changes: Mask) -> datetime | None:
        return self.start + (int(changes.argmax()) + 1) * MINUTE if changes.any() else None


def daylight(site: SiteSettings, day: date) -> Daylight:
    start, end = (
        datetime.combine(day + timedelta(days=days), time(), site.zone).astimezone(UTC)
        for days in (0, 1)
    )
    middles_s = np.arange(start.timestamp() + 30, end.timestamp(), 60)
    return Daylight(day, start, end, clear_sky(site, middles_s))
