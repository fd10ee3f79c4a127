"""A wide search for the clouds' velocity, by correlating differences of frames."""

import cv2
import numpy as np

from skyedge.numerics.fields import fading, smooth
from skyedge.records import Floats

# In cloud heights a second. Scud at 500 m in a 22 m/s wind is at the limit.
FASTEST, STEP = 0.045, 0.00075
# A wind holds for minutes, and chance peaks of single frames do not.
MEMORY_S = 100
_HALF = round(FASTEST / STEP)


class ShiftSearch:
    """Keeps, for every velocity, how well it has lately matched one frame's change to the next."""

    def __init__(self, pixel: float) -> None:
        """`pixel` is the step of the fields that it is given, in cloud heights."""
        self._pixel = pixel
        self._matches: Floats = np.zeros((2 * _HALF + 1,) * 2, np.float32)
        self._weight = 0.0

    def add(self, earlier: Floats, later: Floats, gap_s: float, elapsed_s: float) -> None:
        """Two results of `change`, of which the later is `gap_s` newer."""
        side = cv2.getOptimalDFTSize(3 * len(later) // 2)
        zoom = STEP * gap_s / self._pixel
        to_shift = np.array([[zoom, 0, -zoom * _HALF], [0, zoom, -zoom * _HALF]])
        products, energies = (
            cv2.warpAffine(
                _correlation(first, second, side),
                to_shift,
                self._matches.shape,
                flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
                borderMode=cv2.BORDER_WRAP,
            )
            for first, second in ((earlier, later), _envelopes(earlier, later))
        )
        # A small overlap matches well by chance.
        matches = products / (energies + 0.25 * float(energies.max()) + FAINT * later.size)
        reach = int((side - len(later)) / zoom)
        if reach < _HALF:
            matches *= np.pad(np.ones((2 * reach + 1,) * 2, np.float32), _HALF - reach)
        self._weight = fading(elapsed_s, MEMORY_S) * self._weight + 1
        self._matches += (matches - self._matches) / self._weight

    def best(self) -> tuple[complex, float]:
        """The velocity as east + i·north, and its mean correlation."""
        _, match, _, (column, row) = cv2.minMaxLoc(self._matches)
        return STEP * complex(column - _HALF, row - _HALF), match


FAINT = 1e-3


def change(before: Floats, now: Floats, believed: Floats) -> Floats:
    """The fine part of the difference, in which whatever stands still cancels.

    Squashed, so that one bright edge does not outvote the rest of the sky.
    """
    difference = now - before
    return np.asarray(np.tanh(SQUASH * (difference - smooth(difference, WIDTH))) * believed)


SQUASH, WIDTH = 20, 7


def _envelopes(earlier: Floats, later: Floats) -> tuple[Floats, Floats]:
    first, second = (np.sqrt(np.abs(smooth(field * field, 7))) for field in (earlier, later))
    return first, second


def _correlation(first: Floats, second: Floats, side: int) -> Floats:
    """The sum of products for each shift from the first to the second, wrapped round."""
    rest = side - len(first)
    before, after = (
        cv2.dft(cv2.copyMakeBorder(field, 0, rest, 0, rest, cv2.BORDER_CONSTANT, value=0))
        for field in (first, second)
    )
    product = cv2.mulSpectrums(after, before, 0, conjB=True)
    return np.asarray(cv2.idft(product, flags=cv2.DFT_SCALE | cv2.DFT_REAL_OUTPUT))
