"""Numbers as people type them."""

import re
from typing import Any

import click


class Number(click.ParamType):  # type: ignore[type-arg]
    """Takes a decimal comma, a typographic minus and a trailing unit."""

    name = "number"

    def __init__(
        self, least: float | None = None, most: float | None = None, unit: str = "°"
    ) -> None:
        self._range, self._unit = click.FloatRange(least, most), unit

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        text = str(value).strip().replace("\u2212", "-").removesuffix(self._unit).strip()
        if self._unit == "W" and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
            self.fail(f"{text} may or may not part thousands; write watts like 6000.", param, ctx)
        number: Any = text.replace(",", ".")
        return float(self._range.convert(number, param, ctx))
