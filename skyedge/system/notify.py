"""Tells systemd how the service is doing (sd_notify)."""

import contextlib
import os
import socket


def notify(message: str) -> None:
    """Does nothing outside systemd, and never blocks."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as out:
            out.setblocking(False)
            # A leading @ stands for Linux's abstract namespace.
            out.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)
