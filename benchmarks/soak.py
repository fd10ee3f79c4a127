"""Three simulated days of the whole daemon: are memory, threads and open files flat?

Run from the checkout, on Linux with Mosquitto: python -m benchmarks.soak
"""

# ruff: noqa: E402
from skyedge.solar.light_import import import_pvlib_lightly

# As `skyedge run` does.
import_pvlib_lightly()

import shutil
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import click
from pymodbus.client import ModbusTcpClient

from skyedge.config import Settings
from skyedge.daemon import forecaster
from skyedge.daemon.demo import LOOPBACK, pick_port
from skyedge.daemon.simulated_camera import SimulatedCamera
from skyedge.daemon.wiring import assembled
from skyedge.outputs.report import Output
from skyedge.records import Status
from skyedge.simulator.sky import SimulatedSky
from skyedge.simulator.weather import Weather
from skyedge.solar.ephemeris import Ephemeris
from tests.support.mosquitto import Mosquitto
from tests.support.roof import AUSTIN, SteppedClock, TrueMeter

# Midnight in Austin, at the equinox.
START = datetime(2026, 3, 20, 6, tzinfo=UTC)
SAMPLE_EVERY_H = 6
# Between the second day and the last; the first fills the caches.
FLAT_MB = 5


class Counter(Output):
    name = "counter"
    frames = valid = raised = 0

    def publish(self, report):
        self.frames += report.frame is not None
        self.valid += report.frame is not None and report.nowcast.status is Status.VALID
        self.raised += sum(event.event == "raised" for event in report.nowcast.events)


def usage():
    """Resident MB, threads and open files."""
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    files = len(list(Path("/proc/self/fd").iterdir()))
    return int(status["VmRSS"].split()[0]) / 1000, int(status["Threads"]), files


def soak(days, interval_s, folder, broker):
    """Gives the usage every six hours."""
    modbus_port = pick_port(None, 0, "")
    tables = {
        "site": AUSTIN,
        "camera": {"source": "/"},
        "plant": {"peak_w": 6000},
        # It is made in a process of its own, on the real clock.
        "outlook": {"enabled": False},
        "mqtt": {"port": broker.port},
        "modbus": {"port": modbus_port},
        "store": {"folder": folder, "record_frames": True, "keep_frames_days": 1, "keep_days": 1},
    }
    settings, clock, counter = Settings.model_validate(tables), SteppedClock(START), Counter()
    sky = SimulatedSky(Ephemeris(settings.site), START, Weather.cumulus(), size_px=256)
    camera = SimulatedCamera(sky, interval_s, clock)
    meter = TrueMeter(sky.ghi, clock, every_s=interval_s)
    parts = {"camera": camera, "meter": meter, "clock": clock, "extra_outputs": [counter]}
    print(" hour  frames   valid  warnings      MB  threads  files")
    with assembled(settings, **parts) as daemon:
        for hour in range(SAMPLE_EVERY_H, 24 * days + 1, SAMPLE_EVERY_H):
            disturb(broker, modbus_port)
            while clock.elapsed_s < 3600 * hour:
                daemon.turn()
                for lane in daemon.lanes:
                    lane.settle(60)
            megabytes, threads, files = sample = usage()
            counts = f"{counter.frames:7} {counter.valid:7} {counter.raised:9}"
            print(f"{hour:5} {counts} {megabytes:7.1f} {threads:8} {files:6}", flush=True)
            yield sample


def disturb(broker, modbus_port):
    """Restarts the broker, and has a Modbus client come and go."""
    broker.stop()
    broker.start()
    with ModbusTcpClient(LOOPBACK, port=modbus_port) as client:
        assert client.read_holding_registers(0, count=122).registers[0] == 1


@click.command()
@click.option("--days", default=3, type=click.IntRange(3))
@click.option("--interval-s", default=180.0, help="Between frames, and between readings.")
def main(days, interval_s):
    # Otherwise most of the time would go into turns in which nothing happens.
    forecaster.POLL_S = forecaster.REPEAT_AT_NIGHT_S
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(shutil.which, Path(folder), pick_port(None, 0, "")) as broker,
    ):
        samples = list(soak(days, interval_s, folder, broker))
    a_day = 24 // SAMPLE_EVERY_H
    second, last = (
        [max(column) for column in zip(*day, strict=True)]
        for day in (samples[a_day : 2 * a_day], samples[-a_day:])
    )
    megabytes, threads, files = (now - then for now, then in zip(last, second, strict=True))
    print(f"From day 2 to day {days}: {megabytes:+.1f} MB, {threads:+} threads, {files:+} files")
    sys.exit(megabytes > FLAT_MB or threads > 0 or files > 0)


if __name__ == "__main__":
    main()
