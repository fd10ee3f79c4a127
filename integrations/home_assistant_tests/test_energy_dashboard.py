"""The custom integration in a real Home Assistant, against a real skyedge. Too heavy for CI.

With Python 3.13, from the checkout, and `skyedge` on the PATH:

    pip install pytest-homeassistant-custom-component
    python -m pytest -c /dev/null -o asyncio_mode=auto -o pythonpath=$PWD \\
        -p no:cacheprovider integrations/home_assistant_tests
"""

import asyncio
import socket
import subprocess
from dataclasses import replace
from datetime import timedelta

import pytest
from homeassistant.setup import async_setup_component
from homeassistant.util import dt

import custom_components.skyedge  # noqa: F401  Before the harness brings a package of that name.

TOKEN = "0123456789abcdef"


@pytest.fixture
def daemon_url(socket_enabled, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    (config := tmp_path / "skyedge.toml").write_text(
        '[site]\nlatitude = 20\nlongitude = 11\ntimezone = "UTC"\n[camera]\nsource = "sky.jpg"\n'
        f'[plant]\npeak_w = 6000\n[clock]\ntrust = true\n[web]\nport = {port}\ntoken = "{TOKEN}"\n'
    )
    with subprocess.Popen(["skyedge", "run", "--config", config]) as daemon:
        yield f"127.0.0.1:{port}"
        daemon.terminate()


async def test_the_dashboard_shows_tomorrow(
    recorder_mock, hass, enable_custom_integrations, hass_ws_client, daemon_url
):
    async def submit(token):
        flow = await hass.config_entries.flow.async_init("skyedge", context={"source": "user"})
        answers = {"url": daemon_url, "token": token}
        return await hass.config_entries.flow.async_configure(flow["flow_id"], answers)

    async def ask(kind, **fields):
        await client.send_json_auto_id({"type": f"energy/{kind}", **fields})
        return (await client.receive_json())["result"]

    async with asyncio.timeout(120):
        while (await submit("wrong"))["errors"] != {"base": "invalid_auth"}:
            await asyncio.sleep(1)
        entry = (await submit(TOKEN))["result"]
        await hass.async_block_till_done()
        while not entry.runtime_data.data.wh_by_start:
            await asyncio.sleep(1)
            await entry.runtime_data.async_refresh()
    assert (await submit(TOKEN))["reason"] == "already_configured"

    assert await async_setup_component(hass, "energy", {})
    client = await hass_ws_client(hass)
    assert "skyedge" in (await ask("info"))["solar_forecast_domains"]
    panels = {"type": "solar", "stat_energy_from": "sensor.pv"}
    await ask(
        "save_prefs", energy_sources=[panels | {"config_entry_solar_forecast": [entry.entry_id]}]
    )
    hours = (await ask("solar_forecast"))[entry.entry_id]["wh_hours"]
    tomorrow = (dt.utcnow() + timedelta(days=1)).date()
    wh = [wh for hour, wh in hours.items() if dt.as_utc(dt.parse_datetime(hour)).date() == tomorrow]
    assert len(wh) == 24 and 10_000 < sum(wh) < 50_000

    coordinator = entry.runtime_data
    coordinator.data = replace(coordinator.data, valid_until=dt.utcnow() - timedelta(minutes=1))
    assert len((await ask("solar_forecast"))[entry.entry_id]["wh_hours"]) <= 2
    assert await hass.config_entries.async_unload(entry.entry_id)
