"""Asks for the address and token of skyedge's page, and tries them."""

from collections.abc import Mapping
from typing import Any

import voluptuous as vol
from homeassistant.config_entries import ConfigFlow, ConfigFlowResult
from homeassistant.const import CONF_TOKEN, CONF_URL
from homeassistant.helpers.selector import TextSelector, TextSelectorConfig, TextSelectorType

from .api import DOMAIN, SkyedgeError, fetch_outlook

_TOKEN = {
    vol.Optional(CONF_TOKEN, default=""): TextSelector(
        TextSelectorConfig(type=TextSelectorType.PASSWORD)
    )
}


class SkyedgeFlow(ConfigFlow, domain=DOMAIN):
    VERSION = 1

    async def async_step_user(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        errors, url = {}, "http://raspberrypi.local:8090"
        if user_input:
            url = user_input[CONF_URL].strip().rstrip("/#")
            url = url if "://" in url else f"http://{url}"
            self._async_abort_entries_match({CONF_URL: url})
            data = {CONF_URL: url, CONF_TOKEN: user_input[CONF_TOKEN].strip()}
            if not (errors := await self._errors(data)):
                return self.async_create_entry(title=f"skyedge at {url.split('//')[1]}", data=data)
        schema = vol.Schema({vol.Required(CONF_URL, default=url): str, **_TOKEN})
        return self.async_show_form(step_id="user", data_schema=schema, errors=errors)

    async def async_step_reauth(self, _: Mapping[str, Any]) -> ConfigFlowResult:
        return await self.async_step_reauth_confirm()

    async def async_step_reauth_confirm(
        self, user_input: dict[str, Any] | None = None
    ) -> ConfigFlowResult:
        errors, entry = {}, self._get_reauth_entry()
        if user_input:
            data = {**entry.data, CONF_TOKEN: user_input[CONF_TOKEN].strip()}
            if not (errors := await self._errors(data)):
                return self.async_update_reload_and_abort(entry, data=data)
        schema = vol.Schema(_TOKEN)
        return self.async_show_form(step_id="reauth_confirm", data_schema=schema, errors=errors)

    async def _errors(self, data: dict[str, str]) -> dict[str, str]:
        try:
            await fetch_outlook(self.hass, data[CONF_URL], data[CONF_TOKEN])
        except SkyedgeError as error:
            return {"base": str(error)}
        return {}
