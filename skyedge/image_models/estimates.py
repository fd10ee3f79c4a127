"""A model's estimates for a whole recording."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from skyedge.cameras.recorded import Recording
from skyedge.image_models.inputs import OtherCameraError
from skyedge.image_models.model import Estimator
from skyedge.iotools.iso import iso_times
from skyedge.records import Floats


@dataclass(frozen=True, eq=False)
class Estimates:
    """One a frame; NaN where it is unknown."""

    issued_s: Floats
    horizon_s: float
    values: Floats

    def csv_lines(self, zone: tzinfo) -> Iterator[str]:
        columns = {
            "time": iso_times(self.issued_s + self.horizon_s, zone),
            "value": ["" if math.isnan(each) else f"{each:.1f}" for each in self.values.tolist()],
        }
        if self.horizon_s:
            columns["issued"] = iso_times(self.issued_s, zone)
        for row in (columns, *zip(*columns.values(), strict=True)):
            yield ",".join(row) + "\n"


def estimate_all(
    estimator: Estimator, recording: Recording, progress: Callable[[], object] = lambda: None
) -> Estimates:
    """A stray frame of another shape is left unknown, but a recording of them is refused."""
    found, stray = {}, None
    for frame in recording:
        try:
            found[frame.time] = estimator.estimate(frame)
        except OtherCameraError as error:
            stray = error
        progress()
    if stray and not any(found.values()):
        raise stray
    issued_s = np.array([time.timestamp() for time in recording.times])
    values = np.array([found.get(time) for time in recording.times], float)
    return Estimates(issued_s, estimator.description.horizon_s, values)
