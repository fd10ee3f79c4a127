"""What the Energy dashboard asks of a solar forecast."""

from homeassistant.core import HomeAssistant
from homeassistant.util import dt

from .api import by_hour


async def async_get_solar_forecast(
    hass: HomeAssistant, config_entry_id: str
) -> dict[str, dict[str, float]] | None:
    """Of an outlook that has lapsed, only the past is shown."""
    entry = hass.config_entries.async_get_entry(config_entry_id)
    if (coordinator := getattr(entry, "runtime_data", None)) is None or not coordinator.data:
        return None
    outlook, now = coordinator.data, dt.utcnow()
    is_valid = outlook.valid_until is not None and now <= outlook.valid_until
    shown = {start: wh for start, wh in outlook.wh_by_start.items() if is_valid or start < now}
    return {"wh_hours": by_hour(shown)}
