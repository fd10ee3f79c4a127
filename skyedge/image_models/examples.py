"""Pairs recorded frames with what a meter measured."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skyedge.cameras.mask import load_mask
from skyedge.cameras.recorded import Recording
from skyedge.config import Settings
from skyedge.errors import UserError
from skyedge.image_models.description import ImageMethod, TrainedCamera
from skyedge.image_models.inputs import (
    LOOK_BACK_STEP_S,
    OtherCameraError,
    Viewer,
    Window,
    mask_as_text,
)
from skyedge.iotools.export import Export
from skyedge.records import Floats, Mask, Quantity
from skyedge.sky.calibration.offline import calibrate
from skyedge.sky.calibration.prior import given_lens
from skyedge.sky.calibration.survey import sample, survey
from skyedge.solar.clear_sky import clear_sky
from skyedge.solar.ephemeris import Ephemeris
from skyedge.verification.truth import nearest

# Longer recordings are thinned evenly. The published models keep or search 3072 values a frame.
MOST_FRAMES: dict[ImageMethod, int] = {"rings": 20_000, "knn": 8000, "forest": 8000}
FEWEST_EXAMPLES = 20
LENS_FRAMES = 400
SIZE_FRAMES = 15
# A frame is paired with an instant this far away at most: half the file's step, within these.
PAIRING_RANGE_S = (30, 150)
# A mean over more says too little about any one frame.
LONGEST_MEAN_S = 3600


@dataclass(frozen=True, eq=False)
class Examples:
    """One row a frame that has a measurement."""

    method: ImageMethod
    horizon_s: float
    quantity: Quantity
    optics: TrainedCamera
    windows: Sequence[Window]
    issued_s: Floats
    measured_s: Floats
    values: Floats
    days: NDArray[np.intp]
    """A number for each row's day, rising."""
    warnings: tuple[str, ...] = ()


class Readings:
    def __init__(self, truth: Export) -> None:
        if truth.step_s > 1.01 * LONGEST_MEAN_S:
            raise UserError(
                f"--truth has one value in {truth.step_s / 3600:g} hours; export it hourly at"
                " least, and best by the minute."
            )
        # `skyedge export` marks the readings of a curtailed inverter, which no picture explains.
        rows = np.flatnonzero(np.isfinite(truth.values) & (truth.others.get("limited", 0) != 1))
        if not (truth.values[rows] > 0).any():
            raise UserError("--truth has no value above zero; check the file and --column.")
        rows = rows[np.argsort(truth.middle_s[rows], kind="stable")]
        self.middle_s, self.values = truth.middle_s[rows], np.maximum(truth.values[rows], 0)
        least_s = np.clip(truth.step_s / 2, *PAIRING_RANGE_S)
        self._reach_s = np.clip(truth.durations_s[rows] / 2, least_s, LONGEST_MEAN_S / 2)

    def at(self, times_s: Floats) -> tuple[NDArray[np.intp], Mask]:
        """The nearest reading to each time, and whether it is near enough."""
        rows = nearest(self.middle_s, times_s)
        return rows, np.abs(self.middle_s[rows] - times_s) <= self._reach_s[rows]


def collect(
    settings: Settings,
    recording: Recording,
    truth: Export,
    method: ImageMethod,
    horizon_s: float = 0,
    progress: Callable[[float], object] = lambda share: None,
) -> Examples:
    """`progress` is given the share of the frames that was read since its last call."""
    readings = Readings(truth)
    days = _days_to_read(recording, readings, method, horizon_s)
    if not days:
        first, last = (recording.times[i].astimezone(settings.site.zone) for i in (0, -1))
        raise UserError(
            f"--truth has no reading for the frames from {first:%Y-%m-%d %H:%M} to"
            f" {last:%Y-%m-%d %H:%M %z}; check the file, --timezone and [camera] timezone."
        )
    ephemeris = Ephemeris(settings.site)
    optics, warnings = find_optics(settings, recording, method, ephemeris)
    viewer = Viewer(method, optics, looks_back=horizon_s > 0)
    seen, frames = [], sum(map(len, days))
    for number, day in enumerate(days):
        for frame in day:
            progress(1 / frames)
            sun = ephemeris.position(frame.time)
            with suppress(OtherCameraError):
                if sun.zenith_deg < 90 and (window := viewer.see(frame, sun)):
                    seen.append((frame.time.timestamp(), number, window))

    issued_s = np.array([time_s for time_s, _, _ in seen], float)
    rows, paired = readings.at(issued_s + horizon_s)
    if truth.stamping == "instant" and not horizon_s:
        paired &= _simultaneous(issued_s, readings.middle_s[rows])
    if paired.any():
        paired &= clear_sky(settings.site, issued_s + horizon_s).zenith_deg < 90
    if paired.sum() < FEWEST_EXAMPLES:
        needs = " and two hours of frames before them" if horizon_s else ""
        raise UserError(
            f"Only {paired.sum()} daylight frames have a reading{needs}, and training takes"
            f" {FEWEST_EXAMPLES}; give more days, and check [site] and the time zones."
        )
    kept = np.flatnonzero(paired)
    return Examples(
        method,
        horizon_s,
        truth.quantity,
        optics,
        windows=[seen[row][2] for row in kept],
        issued_s=issued_s[kept],
        measured_s=readings.middle_s[rows[kept]],
        values=readings.values[rows[kept]],
        days=np.array([seen[row][1] for row in kept]),
        warnings=warnings,
    )


def find_optics(
    settings: Settings, recording: Recording, method: ImageMethod, ephemeris: Ephemeris
) -> tuple[TrainedCamera, tuple[str, ...]]:
    """The lens is `[lens]` if that is complete, and else is fitted as `skyedge calibrate` does."""
    sizes = Counter(
        (frame.image.shape[1] * frame.scale, frame.image.shape[0] * frame.scale)
        for frame in sample(recording, SIZE_FRAMES)
    )
    if not sizes:
        raise UserError("Hardly any frame can be read; check the files in [camera] source.")
    size_px = sizes.most_common(1)[0][0]
    if method != "rings":
        return TrainedCamera(size_px=size_px), ()
    lens, mask = given_lens(settings.lens), load_mask(settings)
    warnings: tuple[str, ...] = ()
    if lens is None:
        try:
            found = survey(sample(recording, LENS_FRAMES), settings.lens, ephemeris)
            calibration = calibrate(found, settings.lens, settings.site)
        except UserError as error:
            raise UserError(f"{error} Or complete [lens], or use --method forest.") from None
        size_px, lens, warnings = found.size_px, calibration.lens, calibration.warnings
    mask_png = None if mask is None else mask_as_text(mask)
    return TrainedCamera(size_px=size_px, lens=lens, mask_png=mask_png), warnings


def _simultaneous(frames_s: Floats, instants_s: Floats) -> Mask:
    """Where frames come faster than readings, the light has changed for all but the nearest."""
    is_nearest = nearest(frames_s, instants_s) == np.arange(len(frames_s))
    return np.asarray(is_nearest | (np.abs(frames_s - instants_s) <= PAIRING_RANGE_S[0]))


def _days_to_read(
    recording: Recording, readings: Readings, method: ImageMethod, horizon_s: float
) -> list[Recording]:
    days = [
        day
        for day in recording.days()
        if readings.at(np.array([time.timestamp() + horizon_s for time in day.times]))[1].any()
    ]
    # A look-back must keep its frames, however long the recording is.
    sparsest_s = LOOK_BACK_STEP_S / 2 if horizon_s else np.inf
    every_s, thinned = 1.0, days
    while (count := sum(map(len, thinned))) > max(MOST_FRAMES[method], len(days)):
        if every_s >= sparsest_s:
            break
        every_s = min(every_s * max(1.1, count / MOST_FRAMES[method]), sparsest_s)
        thinned = [day.thinned(every_s) for day in days]
    return thinned
