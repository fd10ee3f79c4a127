"""Asks a skyedge for its outlook."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime

import aiohttp
from homeassistant.core import HomeAssistant
from homeassistant.helpers.aiohttp_client import async_get_clientsession
from homeassistant.util import dt

DOMAIN = "skyedge"
TIMEOUT = aiohttp.ClientTimeout(total=15)


class SkyedgeError(Exception):
    """Its text is a key of the translations."""


@dataclass(frozen=True)
class Outlook:
    valid_until: datetime | None = None
    wh_by_start: dict[datetime, float] = field(default_factory=dict)


async def fetch_outlook(hass: HomeAssistant, url: str, token: str) -> Outlook:
    """Empty while skyedge has none, or has only one of a simulated or recorded sky."""
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    try:
        async with async_get_clientsession(hass).get(
            f"{url}/api/outlook", headers=headers, timeout=TIMEOUT, allow_redirects=False
        ) as reply:
            if reply.status in (401, 403):
                raise SkyedgeError("invalid_auth")
            outlook = await reply.json()
        if reply.status == 503 and "error" in outlook:
            return Outlook()
        if outlook["quantity"] != "power":
            raise SkyedgeError("no_power")
        if outlook.get("origin", "real") != "real":
            return Outlook()
        wh_by_start = {}
        for point in outlook["points"]:
            start, end = (datetime.fromisoformat(point[key]) for key in ("start", "end"))
            wh_by_start[start] = point["mean"] * (end - start).total_seconds() / 3600
        return Outlook(datetime.fromisoformat(outlook["valid_until"]), wh_by_start)
    except (aiohttp.ClientError, TimeoutError, ValueError, LookupError, TypeError):
        raise SkyedgeError("cannot_connect") from None


def by_hour(wh_by_start: dict[datetime, float]) -> dict[str, float]:
    """Summed over the hours of Home Assistant's own zone."""
    hours: Counter[str] = Counter()
    for start, wh in sorted(wh_by_start.items()):
        hours[dt.as_local(start).replace(minute=0, second=0, microsecond=0).isoformat()] += wh
    return {hour: round(wh, 1) for hour, wh in hours.items()}
