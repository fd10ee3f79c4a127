"""What a Raspberry Pi says about itself in /sys. Other computers say less, or nothing."""

from dataclasses import dataclass
from pathlib import Path

from skyedge.records import Problem

# A Pi slows itself down from here.
HOT_C = 80.0
# The Pi 5's clock needs about this much from its optional battery.
CLOCK_BATTERY_UV = 1_500_000


@dataclass(frozen=True)
class Vitals:
    temperature_c: float | None = None
    under_voltage: bool | None = None

    @property
    def problems(self) -> tuple[Problem, ...]:
        found = []
        if (self.temperature_c or 0) >= HOT_C:
            found.append(Problem("board_hot", "The board is over 80 °C. Shade it or cool it."))
        if self.under_voltage:
            advice = "Use a stronger power supply or a shorter, thicker cable."
            found.append(Problem("under_voltage", f"The board's voltage is too low. {advice}"))
        return tuple(found)


class HardwareMonitor:
    def __init__(self, sys_folder: Path = Path("/sys")) -> None:
        self._sys = sys_folder

    def vitals(self) -> Vitals:
        millidegrees = _number(self._sys / "class/thermal/thermal_zone0/temp")
        alarms = (
            _number(sensor / "in0_lcrit_alarm")
            for sensor in self._sys.glob("class/hwmon/*")
            if _text(sensor / "name") == "rpi_volt"
        )
        alarm = next(alarms, None)
        return Vitals(
            None if millidegrees is None else millidegrees / 1000,
            None if alarm is None else bool(alarm),
        )

    def forgets_time(self) -> bool:
        """True for a single-board computer that has no clock with a battery."""
        if not _text(self._sys / "firmware/devicetree/base/model"):
            return False
        voltages = (_number(clock / "battery_voltage") for clock in self._sys.glob("class/rtc/*"))
        return not any(voltage is None or voltage > CLOCK_BATTERY_UV for voltage in voltages)


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""


def _number(path: Path) -> int | None:
    try:
        return int(_text(path))
    except ValueError:
        return None
