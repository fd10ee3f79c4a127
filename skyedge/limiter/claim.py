"""The record on disk of what the limiter is about to change in an inverter."""

import fcntl
import os
import zlib
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from skyedge.config import Settings

# One sector, which a card writes whole or not at all.
RECORD_BYTES = 512


class Claim(BaseModel, frozen=True):
    version: Literal[1] = 1
    device: int
    """A checksum of the inverter's maker, serial number and model of controls."""
    settings: dict[int, tuple[int, int]] = {}
    """By offset in the model: the value that was found, and ours."""
    found_on: bool
    found_percent: int
    percents: tuple[int, ...] = ()
    """What the percentage's register may show if the limit in it is ours."""
    switched: bool = False
    """The switch may have been written."""


def claim_path(settings: Settings) -> Path:
    """In the store; without one, among the user's or the service's state."""
    if settings.store:
        return settings.store.folder / "limiter-claim.json"
    meter = settings.meter
    place = meter and (meter.host, meter.port, meter.serial_port, meter.unit_id)
    home = os.environ.get("XDG_STATE_HOME") or Path("~/.local/state").expanduser()
    folder = os.environ.get("STATE_DIRECTORY") or Path(home, "skyedge")
    return Path(folder, f"limiter-claim-{zlib.crc32(repr(place).encode()):08x}.json")


class ClaimFile:
    """Raises OSError. It is blank while nothing is claimed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._descriptor: int | None = None

    def read(self) -> Claim | None:
        """Raises ValueError if the file is damaged."""
        try:
            text = self.path.read_bytes().strip(b" \0\n")
        except (FileNotFoundError, NotADirectoryError):
            return None
        try:
            return Claim.model_validate_json(text) if text else None
        except ValidationError:
            raise ValueError(f"{self.path} is damaged") from None

    def lock(self) -> int:
        """Raises BlockingIOError if another program has the file."""
        if self._descriptor is None:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o640)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                self._settle_in_folder(descriptor)
            except OSError:
                os.close(descriptor)
                raise
            self._descriptor = descriptor
        return self._descriptor

    def write(self, claim: Claim | None) -> None:
        """Returns once it is on the card."""
        descriptor = self.lock()
        text = claim.model_dump_json() if claim else ""
        os.pwrite(descriptor, text.encode().ljust(RECORD_BYTES), 0)
        os.fdatasync(descriptor)

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None

    def _settle_in_folder(self, descriptor: int) -> None:
        folder = os.open(self.path.parent, os.O_RDONLY)
        try:
            # After `sudo skyedge doctor`, the service must still be able to write it.
            if os.geteuid() == 0:
                owner = os.fstat(folder)
                os.fchown(descriptor, owner.st_uid, owner.st_gid)
            os.fsync(folder)
        finally:
            os.close(folder)
