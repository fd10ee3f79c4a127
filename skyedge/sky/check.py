"""What the camera's owner needs to judge its lens and its mask."""

from dataclasses import dataclass

from skyedge.records import Floats, Mask
from skyedge.sky.calibration.online import LensEstimate
from skyedge.sky.view import Box


@dataclass(frozen=True, eq=False)
class CameraCheck:
    """Of the newest frame by day. The fields cover `box_px` and share one shape."""

    epoch_s: float
    estimate: LensEstimate
    lens_given: bool
    """`[lens]` holds a whole lens, so none is fitted and the sun's track is not kept."""
    sun_error_deg: float
    """How far the lens may put the sun from its true place; 0 for a lens that was given."""
    max_zenith_deg: float
    sightings: Floats
    """(sightings, 3): epoch seconds, and x and y in camera pixels, of the sun as it was seen."""
    box_px: Box
    """Left, top, right and bottom edge in camera pixels."""
    cloud: Floats
    """The chance that a pixel shows cloud."""
    masked: Mask
    """Hidden by `[lens] mask` or by the painted one."""
    obstacles: Mask
    """Found not to be sky."""
