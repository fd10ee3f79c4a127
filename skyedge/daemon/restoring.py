"""Gives a new nowcaster all that can still be used of what was learned."""

import logging
from collections.abc import Callable, Sequence

from skyedge.nowcast.nowcaster import Nowcaster
from skyedge.records import LearnedState

log = logging.getLogger(__name__)

# The parts that stand or fall together, by how their keys begin. The dearest come first.
PARTS = (
    ("sky.lens.", "sky.moves"),
    ("sky.painted",),
    ("irradiance.yield",),
    ("sky.hidden_s", "sky.box_px"),
    ("irradiance.levels.",),
    ("blend.",),
)


def restored(
    new: Callable[[], Nowcaster], states: Sequence[LearnedState], parts: int = len(PARTS)
) -> tuple[Nowcaster, bool]:
    """A nowcaster, and whether the first state went into it whole.

    Else each of the first `parts` parts is taken from the first state in which it is usable.
    """

    def tried(state: LearnedState) -> Nowcaster | None:
        nowcaster = new()
        try:
            nowcaster.restore(state)
        except Exception as error:  # Whatever is in the file, the service must start.
            log.debug("Not restored: %s", error)
            return None
        return nowcaster

    if not states:
        return new(), True
    if parts >= len(PARTS) and (whole := tried(states[0])):
        return whole, True
    best = new()
    kept = best.learned_state()
    for starts in PARTS[: max(parts, 0)]:
        for state in states:
            part = {key: value for key, value in state.items() if key.startswith(starts)}
            if part and (better := tried(kept | part)):
                best, kept = better, kept | part
                break
    return best, False
