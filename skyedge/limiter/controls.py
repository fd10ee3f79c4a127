"""The registers of a SunSpec inverter's power limit: model 123 or 704."""

import zlib
from dataclasses import dataclass
from typing import Self

from skyedge.fieldbus import sunspec
from skyedge.fieldbus.modbus import ModbusLink
from skyedge.fieldbus.sunspec import LIMITS, LimitPoints, Model, Point
from skyedge.fieldbus.words import number, scaled
from skyedge.limiter.makers import Habits, habits_of


class UnfitError(Exception):
    """The inverter answers, but must not be limited. The message says why, and the fix."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


@dataclass(eq=False)
class Controls:
    """Values are raw, and those of the last `look`. Each request raises ModbusError."""

    link: ModbusLink
    model: Model
    maximum_w: float
    habits: Habits
    device: int
    words: list[int]

    @classmethod
    def find(cls, link: ModbusLink, unit_id: int | None, rating_w: float) -> Self:
        def fitness(model: Model) -> tuple[bool, bool]:
            """Of two models, one may be there in name only."""
            points = LIMITS[model.id]
            words = model.read_if_allowed(link, [points.exponent])
            return points.exponent.of(words) is not None, points.revert_s.of(words) is not None

        device = sunspec.scan(link, unit_id, LIMITS)
        model = max((model for model in device.models if model.id in LIMITS), key=fitness)
        maker, serial = sunspec.nameplate(link, device)
        identity = zlib.crc32(f"{maker} {serial} {model.id}".encode())
        maximum_w = sunspec.maximum_w(link, device) or rating_w
        return cls(link, model, maximum_w, habits_of(maker), identity, [])

    @property
    def points(self) -> LimitPoints:
        return LIMITS[self.model.id]

    @property
    def full(self) -> int:
        """100%."""
        return round(100 / (scaled(1, self.words, self.points.exponent.offset) or 1))

    @property
    def percent(self) -> int:
        """As the register shows it, which is 0xFFFF or a constant where it is write-only."""
        return self.words[self.points.percent.offset]

    @property
    def is_on(self) -> bool:
        return self.value(self.points.switch) == 1

    def look(self) -> None:
        self.words = self.model.read(self.link, [self.points.exponent])
        if not any(self.words) or scaled(1, self.words, self.points.exponent.offset) is None:
            raise UnfitError(
                "limiter_refused",
                f"{self.link.name} shows no power limit in SunSpec model {self.model.id}; switch"
                ' control by Modbus on in it, or use via = "setpoint".',
            )

    def value(self, point: Point) -> int | None:
        """None if the inverter lacks the point."""
        raw = number(self.words, point.offset, point.data_type)
        return None if raw is None else int(raw)

    def write(self, point: Point, raw: int) -> None:
        words = [raw >> 16, raw & 0xFFFF] if point.data_type == "uint32" else [raw]
        self.link.write(self.model.unit_id, self.model.address + point.offset, words)
