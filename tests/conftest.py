import itertools
import os
import shutil
import socket
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import settings

# Tests run side by side; libraries that each take every core only slow one another.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
    os.environ.setdefault(variable, "1")
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_folder():
    """Real frames and measurements, which are not part of the repository."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("SKYEDGE_DATA", default))
    if not folder.is_dir():
        pytest.skip("the real data is absent; point SKYEDGE_DATA at it")
    return folder


@pytest.fixture(scope="session")
def tool():
    """Gives the path of a program. A missing one skips the test, but fails it in CI."""

    def find(name):
        path = shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
        if path is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
        return path

    return find


@pytest.fixture(scope="session")
def free_port():
    """Gives a loopback port that nothing listens on, and that nothing else will be given.

    Each process has its own block, below the range from which the system hands out ports.
    """
    first = 11_000 + os.getpid() % 200 * 100
    ports = itertools.cycle(range(first, first + 100))

    def pick():
        for port in itertools.islice(ports, 100):
            with suppress(OSError), socket.socket() as probe:
                probe.bind(("127.0.0.1", port))
                return port
        pytest.fail(f"ports {first} to {first + 99} are all taken")

    return pick


@pytest.fixture(autouse=True)
def own_state_folder(monkeypatch, tmp_path):
    """Where a limiter with no [store] keeps its record."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "user-state"))
