"""Builds the daemon's parts from the settings, runs it, and takes it down in time."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import TypeVar

from skyedge.cameras.live import open_camera
from skyedge.cameras.mask import load_mask
from skyedge.cameras.recorded import camera_of
from skyedge.config import Settings
from skyedge.daemon.board import Board
from skyedge.daemon.camera_desk import CameraDesk
from skyedge.daemon.clock import Clock
from skyedge.daemon.day_book import DayBook
from skyedge.daemon.drill_socket import DrillSocket
from skyedge.daemon.drills import Drills
from skyedge.daemon.limiting import Limiting, ready_to_clear_up
from skyedge.daemon.loop import Daemon
from skyedge.daemon.notify import notify
from skyedge.daemon.outlook_worker import OutlookWorker
from skyedge.daemon.output_thread import OutputThread
from skyedge.daemon.parts import Camera, Meter
from skyedge.daemon.playback import ShiftedEphemeris
from skyedge.daemon.recorder import Recorder
from skyedge.daemon.simulated_camera import simulation
from skyedge.daemon.simulated_meter import SimulatedMeter
from skyedge.images.nowcaster import new_nowcaster
from skyedge.meters.live import open_meter
from skyedge.outputs.home_assistant import announcement
from skyedge.outputs.modbus import ModbusOutput
from skyedge.outputs.modbus_rtu import ModbusRtuOutput
from skyedge.outputs.mqtt import MqttOutput
from skyedge.outputs.report import Output
from skyedge.outputs.web.output import WebOutput
from skyedge.solar.ephemeris import Ephemeris

log = logging.getLogger(__name__)

# All parts close side by side within this, which leaves SIGTERM's 5 s room for the last turn.
CLOSING_S = 2.5

Part = TypeVar("Part")


def run(
    settings: Settings,
    should_stop: Callable[[], bool],
    extra_outputs: Sequence[Output] = (),
    *,
    simulate_meter: bool = False,
) -> None:
    """The daemon, until `should_stop`."""
    with assembled(settings, extra_outputs=extra_outputs, simulate_meter=simulate_meter) as daemon:
        notify("READY=1")
        log.info("Started for site %r, with %s frames", settings.site.name, settings.origin)
        # The demo puts its site wherever it is morning.
        if camera_of(settings).kind != "simulator":
            for doubt in settings.doubts(Clock().now()):
                log.warning("%s", doubt)
        while not should_stop():
            daemon.turn()
        notify("STOPPING=1")
    log.info("Stopped")


def outputs_for(
    settings: Settings, days: DayBook | None = None, desk: CameraDesk | None = None
) -> list[Output]:
    """An output is on when its table is present."""
    outputs: list[Output] = []
    if settings.modbus:
        outputs.append(ModbusOutput(settings.modbus, settings.site.name))
        if settings.modbus.serial_port:
            outputs.append(ModbusRtuOutput(settings.modbus, settings.site.name))
    if settings.web:
        outputs.append(WebOutput(settings.web, settings, days, desk))
    if settings.mqtt:
        outputs.append(MqttOutput(settings.mqtt, settings.site.name, announcement(settings)))
    return outputs


@contextmanager
def assembled(
    settings: Settings,
    *,
    extra_outputs: Sequence[Output] = (),
    camera: Camera | None = None,
    meter: Meter | None = None,
    clock: Clock | None = None,
    board: Board | None = None,
    simulate_meter: bool = False,
) -> Iterator[Daemon]:
    """A daemon that is ready to turn. A part that is passed in replaces the settings' own."""
    clock = clock or Clock()
    closers: list[Callable[[], object]] = []

    def entered(part: AbstractContextManager[Part]) -> Part:
        opened = part.__enter__()
        closers.append(partial(part.__exit__, None, None, None))
        return opened

    simulated = camera_of(settings).kind == "simulator"
    mask = load_mask(settings)
    recorder = _recorder_for(settings, clock)
    days = DayBook(settings, settings.history_folder())
    ephemeris = Ephemeris(settings.site)
    limiting = None
    try:
        given = settings
        if camera is None and simulated:
            settings, ephemeris, camera = simulation(settings, clock)
            if simulate_meter and settings.plant:
                meter = SimulatedMeter(camera.true_csi, ephemeris, settings.plant, clock)
        elif camera is None:
            camera = live = entered(open_camera(settings))
            if live.playback_shift_s is not None:
                ephemeris = ShiftedEphemeris(settings.site, live.playback_shift_s)
        desk = CameraDesk(ephemeris.twin(), mask)
        lanes = []
        for output in (
            *outputs_for(given, days, desk),
            *extra_outputs,
            *([recorder] if recorder else []),
        ):
            lanes.append(OutputThread(output))
            closers.append(lanes[-1].close)
        if meter is None and settings.meter:
            meter = entered(open_meter(settings))
        outlook = None
        if settings.outlook.enabled:
            outlook = OutlookWorker(settings, ephemeris)
            closers.append(outlook.close)
        settings = ready_to_clear_up(settings)
        if settings.limiter:
            limiting = Limiting(settings, meter, ephemeris, clock, lanes)
            closers.append(limiting.close)
        drill_socket = DrillSocket(settings)
        closers.append(drill_socket.close)
        daemon = Daemon(
            settings,
            new_nowcaster=partial(
                new_nowcaster, settings, metered=meter is not None, ephemeris=ephemeris, mask=mask
            ),
            ephemeris=ephemeris,
            camera=camera,
            meter=meter,
            lanes=lanes,
            recorder=recorder,
            days=days,
            desk=desk,
            outlook=outlook,
            limiting=limiting,
            drills=Drills(drill_socket),
            clock=clock,
            board=board or Board(),
        )
        try:
            yield daemon
        finally:
            daemon.finish()
    finally:
        _close_side_by_side(closers)
        if limiting:
            limiting.say_if_unreleased()


def _recorder_for(settings: Settings, clock: Clock) -> Recorder | None:
    """What comes of other frames than the site's own is kept apart from the real history."""
    store, folder = settings.store, settings.history_folder()
    if store is None or folder is None:
        return None
    suffix = {"real": "", "simulated": "-simulator", "played": "-played"}[settings.origin]
    own = store.model_copy(update={"folder": folder})
    return Recorder(own, store.folder / f"learned{suffix}.npz", clock)


def _close_side_by_side(closers: Sequence[Callable[[], object]]) -> None:
    threads = [threading.Thread(target=close, daemon=True) for close in closers]
    for thread in threads:
        thread.start()
    deadline_s = time.monotonic() + CLOSING_S
    for thread in threads:
        thread.join(max(deadline_s - time.monotonic(), 0))
    if any(thread.is_alive() for thread in threads):
        log.warning("A part did not close in time and is left behind")
