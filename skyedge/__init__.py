"""Solar nowcasts and ramp warnings from a sky camera.

The names in `__all__` are the public API, which docs/python.md describes. All else may change.
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.2.0"

__all__ = [
    "Curve",
    "Frame",
    "Nowcast",
    "Nowcaster",
    "RampEvent",
    "Reading",
    "Settings",
    "Status",
    "UserError",
    "load_settings",
    "open_recording",
]

if TYPE_CHECKING:
    from skyedge.cameras.recorded import open_recording
    from skyedge.config import Settings, load_settings
    from skyedge.errors import UserError
    from skyedge.nowcast.nowcaster import Nowcaster
    from skyedge.records import Curve, Frame, Nowcast, RampEvent, Reading, Status
else:
    # Every command imports this file, and `skyedge --help` must not wait for numpy and pvlib.
    _NAMES_BY_MODULE = {
        "cameras.recorded": ("open_recording",),
        "config": ("Settings", "load_settings"),
        "errors": ("UserError",),
        "nowcast.nowcaster": ("Nowcaster",),
        "records": ("Curve", "Frame", "Nowcast", "RampEvent", "Reading", "Status"),
    }

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return getattr(importlib.import_module(f"skyedge.{module}"), name)
        raise AttributeError(f"module 'skyedge' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
