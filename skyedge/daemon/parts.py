"""What the loop needs of a camera and of a meter. Neither may block it for long."""

from typing import Protocol

from skyedge.records import Frame, Problem, Reading


class FrameFeed(Protocol):
    @property
    def interval_s(self) -> float: ...

    @property
    def skipped(self) -> int: ...

    @property
    def problem(self) -> Problem | None: ...

    def read(self, timeout_s: float) -> Frame | None: ...

    def idle(self, idle: bool) -> None: ...


class ReadingFeed(Protocol):
    @property
    def problem(self) -> Problem | None: ...

    def take(self) -> list[Reading]: ...
