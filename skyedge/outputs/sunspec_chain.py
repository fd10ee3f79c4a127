"""The SunSpec chain at 40000. The server and docs/modbus.md are both made from `SunSpecChain`."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from skyedge import __version__
from skyedge.fieldbus.sunspec import COMMON_MODEL, MARKER
from skyedge.outputs.registers import GHI_NOW, UNKNOWN, read_registers
from skyedge.outputs.report import Report

BASE_ADDRESS = 40000
IRRADIANCE_MODEL = 302
END_MODEL = 0xFFFF
PAD = 0x8000


@dataclass(frozen=True)
class ServedPoint:
    meaning: str
    words: Sequence[int]


_GHI = ServedPoint(f"GHI, W/m², as in register {GHI_NOW.address}", [UNKNOWN])


class SunSpecChain:
    def __init__(self, site_name: str, unit_id: int) -> None:
        self._points = (
            ServedPoint('"SunS"', MARKER),
            *_model(
                COMMON_MODEL,
                "common",
                ServedPoint('Manufacturer: "skyedge"', _text("skyedge", 16)),
                ServedPoint('Model: "Sky camera"', _text("Sky camera", 16)),
                ServedPoint('Options: "GHI estimated"', _text("GHI estimated", 8)),
                ServedPoint("Version of skyedge", _text(__version__, 8)),
                ServedPoint("Serial number: the site's name", _text(site_name, 16)),
                ServedPoint("Device address: `unit_id`", [unit_id]),
                ServedPoint("Padding", [PAD]),
            ),
            *_model(
                IRRADIANCE_MODEL,
                "irradiance",
                _GHI,
                ServedPoint("POAI, DFI, DNI and OTI: not implemented", [UNKNOWN] * 4),
            ),
            *_model(END_MODEL, "the end"),
        )
        self._words = [word for point in self._points for word in point.words]
        self._ghi_address = next(address for address, point in self.layout() if point is _GHI)
        self.size = len(self._words)

    def layout(self) -> Iterator[tuple[int, ServedPoint]]:
        address = BASE_ADDRESS
        for point in self._points:
            yield address, point
            address += len(point.words)

    def read(self, report: Report | None, address: int, count: int) -> list[int]:
        words = self._words.copy()
        # The model has no point for validity, so a forecast that lapsed reads as not implemented.
        words[self._ghi_address - BASE_ADDRESS] = read_registers(report, GHI_NOW.address, 1)[0]
        return words[address - BASE_ADDRESS :][:count]


def _model(model_id: int, name: str, *points: ServedPoint) -> tuple[ServedPoint, ...]:
    length = sum(len(point.words) for point in points)
    return ServedPoint(f"Model {model_id} ({name}), length {length}", [model_id, length]), *points


def _text(text: str, count: int) -> tuple[int, ...]:
    """UTF-8, cut between two characters and filled with NUL."""
    fitting = text.encode()[: 2 * count].decode(errors="ignore").encode()
    return struct.unpack(f">{count}H", fitting.ljust(2 * count, b"\0"))
