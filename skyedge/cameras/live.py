"""Chooses the driver for a live camera."""

import threading
from pathlib import Path

from skyedge.cameras.camera import Camera
from skyedge.cameras.child import ChildSource
from skyedge.cameras.playback import Playback
from skyedge.cameras.recorded import camera_of, open_recording, zone_of_names
from skyedge.cameras.source import Source
from skyedge.cameras.watched import WatchedFile, WatchedFolder
from skyedge.config import Settings
from skyedge.config.camera import IMAGE_SUFFIXES
from skyedge.errors import UserError

DEFAULT_INTERVAL_S = 2.0
# Until files have shown their pace, that of the slowest common writer (Allsky) is assumed.
WATCHED_INTERVAL_S = 30.0
WATCH_EVERY_S = 0.25


def open_camera(settings: Settings) -> Camera:
    """The camera of `[camera]`, which starts when it is entered.

    A camera that is missing is a `problem` and not an error: it may come later.
    """
    camera = camera_of(settings)
    stopping = threading.Event()
    if camera.kind == "simulator":
        raise UserError("The simulator is not a camera; name another [camera] source.")
    if camera.kind == "path":
        return _open_path(settings, stopping)
    source: Source
    if camera.kind == "http":
        from skyedge.cameras.http import HttpSource

        source = HttpSource(camera, stopping)
    else:
        source = ChildSource(camera, stopping)
    interval_s = camera.interval_s or DEFAULT_INTERVAL_S
    return Camera(source, stopping, camera.shown_source, interval_s, ask_every_s=interval_s)


def _open_path(settings: Settings, stopping: threading.Event) -> Camera:
    camera = camera_of(settings)
    path = Path(camera.source)
    if camera.is_recording:
        playback = Playback(open_recording(settings), stopping)
        played = Camera(playback, stopping, camera.source, playback.interval_s, ask_every_s=0)
        played.playback_shift_s = playback.shift_s
        return played
    source: Source = (
        WatchedFile(path)
        if path.suffix.lower() in IMAGE_SUFFIXES
        else WatchedFolder(path, zone_of_names(settings), camera.time_format)
    )
    interval_s = camera.interval_s or WATCHED_INTERVAL_S
    return Camera(source, stopping, camera.source, interval_s, ask_every_s=WATCH_EVERY_S)
