"""Whether warnings came true, by the clear-sky index that followed them."""

from collections import deque
from dataclasses import dataclass, replace
from datetime import datetime

from skyedge.day_records import LATE, Verdict
from skyedge.records import Nowcast, RampEvent

KEPT = 20


@dataclass
class _Case:
    verdict: Verdict
    due: datetime
    best: float | None = None
    """The index furthest from the ramp so far, signed so that the ramp is a fall."""
    unwatched: bool = False


class Judge:
    def __init__(self, least_change: float) -> None:
        self.outcome_counts = dict.fromkeys(("came_true", "did_not_come", "unknown"), 0)
        self._least_change = least_change
        self._cases: deque[_Case] = deque(maxlen=KEPT)
        self._last: Nowcast | None = None

    @property
    def verdicts(self) -> tuple[Verdict, ...]:
        """The newest first."""
        return tuple(case.verdict for case in reversed(self._cases))

    def see(self, nowcast: Nowcast) -> list[Verdict]:
        """Returns the verdicts that this nowcast has settled."""
        last, self._last = self._last, nowcast
        unbroken = last is None or last.issued <= nowcast.issued <= last.valid_until
        for case in self._cases:
            case.unwatched |= not unbroken
        for event in nowcast.events:
            self._note(event)
        settled = []
        for case in self._cases:
            if case.verdict.outcome == "pending":
                case.verdict = self._weigh(case, nowcast)
                if case.verdict.outcome != "pending":
                    self.outcome_counts[case.verdict.outcome] += 1
                    settled.append(case.verdict)
        return settled

    def _note(self, event: RampEvent) -> None:
        case = next((case for case in self._cases if case.verdict.id == event.id), None)
        if case:
            case.due = max(case.due, event.start + LATE)
        elif event.event == "raised":
            verdict = Verdict(
                event.id,
                event.direction,
                event.issued,
                event.start,
                event.depth,
                event.probability,
                "drill" if event.drill else "pending",
            )
            self._cases.append(_Case(verdict, event.start + LATE))

    def _weigh(self, case: _Case, nowcast: Nowcast) -> Verdict:
        verdict, time = case.verdict, nowcast.issued
        if not verdict.issued <= time <= case.due:
            return replace(verdict, outcome="unknown" if case.unwatched else "did_not_come")
        if nowcast.curve is None:
            case.unwatched = True
            return verdict
        index = float(nowcast.curve.csi[0]) * (1 if verdict.direction == "down" else -1)
        case.best = index if case.best is None else max(case.best, index)
        verdict = replace(verdict, judged_by=nowcast.basis)
        if case.best - index >= self._least_change:
            return replace(verdict, outcome="came_true", came=time)
        return verdict
