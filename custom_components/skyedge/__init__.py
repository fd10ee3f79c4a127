"""Shows skyedge's outlook in the Energy dashboard. Its sensors come over MQTT."""

import logging
from datetime import timedelta

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_TOKEN, CONF_URL
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ConfigEntryAuthFailed
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator, UpdateFailed
from homeassistant.util import dt

from .api import DOMAIN, Outlook, SkyedgeError, fetch_outlook

log = logging.getLogger(__name__)

POLL_EVERY = timedelta(minutes=5)
KEPT = timedelta(days=2)


class OutlookCoordinator(DataUpdateCoordinator[Outlook]):
    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        super().__init__(hass, log, config_entry=entry, name=DOMAIN, update_interval=POLL_EVERY)

    async def _async_update_data(self) -> Outlook:
        given = self.config_entry.data
        try:
            fresh = await fetch_outlook(self.hass, given[CONF_URL], given[CONF_TOKEN])
        except SkyedgeError as error:
            raise (ConfigEntryAuthFailed if str(error) == "invalid_auth" else UpdateFailed)(
                str(error)
            ) from None
        # An outlook begins at the present, and the dashboard also shows the hours that are over.
        now, earlier = dt.utcnow(), self.data.wh_by_start if self.data else {}
        past = {start: wh for start, wh in earlier.items() if now - KEPT < start < now}
        return Outlook(fresh.valid_until, past | fresh.wh_by_start)


async def async_setup_entry(hass: HomeAssistant, entry: ConfigEntry) -> bool:
    coordinator = entry.runtime_data = OutlookCoordinator(hass, entry)
    await coordinator.async_config_entry_first_refresh()
    # A coordinator polls only while something listens.
    entry.async_on_unload(coordinator.async_add_listener(lambda: None))
    return True


async def async_unload_entry(hass: HomeAssistant, entry: ConfigEntry) -> bool:
    return True
