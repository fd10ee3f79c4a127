"""Looks for the sun in the way that suits the camera."""

from skyedge.config.lens import LensSettings
from skyedge.records import Frame
from skyedge.sky.calibration.band import find_sun_on_band
from skyedge.sky.calibration.circle import Circle
from skyedge.sky.calibration.prior import Prior
from skyedge.sky.calibration.sun import Grade, Spot, find_sun
from skyedge.sky.calibration.thumbnail import Thumbnail
from skyedge.solar.ephemeris import SunPosition


def sight(
    frame: Frame,
    thumbnail: Thumbnail,
    sun: SunPosition,
    settings: LensSettings,
    circle: Circle | None,
) -> Spot | None:
    if settings.shadow_band:
        if circle is None:
            return None
        prior = Prior.of(settings, (2 * circle.radius_px,) * 2, circle)
        return find_sun_on_band(thumbnail, circle, prior.radius_px(sun.zenith_deg))
    if frame.sun_image is not None:
        sharper = find_sun(Thumbnail.of(frame.sun_image, frame.scale))
        if sharper and sharper.grade is Grade.DISC:
            return sharper
    spot = find_sun(thumbnail)
    if spot is None or spot.grade is not Grade.BLOOM:
        return spot
    # In an overexposed picture, the bloom is smallest in the colour that saturates last.
    core = find_sun(thumbnail.deepened(frame.image))
    return core if core and core.grade >= spot.grade and core.error_px < spot.error_px else spot
