"""Work beside the forecast, whose failure must neither stop the warnings nor go unseen."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from skyedge.records import Problem

log = logging.getLogger(__name__)


class SideJobs:
    def __init__(self) -> None:
        self._failed: dict[str, Problem] = {}

    @property
    def problems(self) -> tuple[Problem, ...]:
        """One for each job, until it next succeeds."""
        return tuple(self._failed.values())

    @contextmanager
    def contained(self, job: str) -> Iterator[None]:
        try:
            yield
        except Exception:
            log.exception("%s failed", job)
            self._failed[job] = Problem("part_failed", f"{job} failed. See the log, and report it.")
        else:
            self._failed.pop(job, None)
