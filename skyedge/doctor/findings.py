"""What a check of `skyedge doctor` says."""

from typing import Literal, NamedTuple

Verdict = Literal["ok", "note", "FIX"]


class Finding(NamedTuple):
    verdict: Verdict
    message: str
    part: str | None = None
    """What it is about, if not the check's own name."""
