"""One refresh of the outlook, as a process. Its parent's request and its answer are pickles."""

import pickle
import sys
from datetime import datetime

from skyedge.config import Settings
from skyedge.daemon.outlook_history import StoredHistory
from skyedge.errors import UserError
from skyedge.outlook.live import make_outlook
from skyedge.outlook_records import Outlook
from skyedge.store.schema import StoreError


def refresh(settings: Settings, now: datetime, kept: bytes) -> tuple[Outlook | str, bytes]:
    """The outlook, or what the user must mend; and the history, to be handed back next time."""
    history = pickle.loads(kept) if kept else StoredHistory(settings)
    try:
        series, basis = history.read(now.timestamp())
    except StoreError:  # The store's own output reports it, and `basis` shows it.
        series, basis = None, "climate"
    try:
        return make_outlook(settings, now, series, basis), pickle.dumps(history)
    except UserError as error:
        return str(error), kept


if __name__ == "__main__":
    answer, sys.stdout = sys.stdout.buffer, sys.stderr  # A library's print must not spoil it.
    pickle.dump(refresh(*pickle.load(sys.stdin.buffer)), answer)
    answer.flush()
