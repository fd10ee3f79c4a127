"""skyedge as a user installs it, in the environment that SKYEDGE_INSTALLED names.

That one has the `demo` extra and no tool of ours, so a missing dependency or file shows.
"""

import json
import os
import subprocess
import urllib.request
from contextlib import suppress
from pathlib import Path
from urllib.error import URLError

import numpy as np
import pandas as pd
import pytest

from skyedge.iotools.iso import iso_times
from tests.support.made_up_series import SITE, made_up_series
from tests.support.mosquitto import wait_until
from tests.support.recording import SETTINGS, write_day

ROOT = Path(__file__).parents[1]
ENVIRONMENT = Path(os.environ.get("SKYEDGE_INSTALLED", "")).absolute()
SKYEDGE = ENVIRONMENT / "bin" / "skyedge"

pytestmark = pytest.mark.skipif(
    not os.environ.get("SKYEDGE_INSTALLED"), reason="`make test-install` runs it"
)


@pytest.fixture(autouse=True)
def _away_from_the_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)


def run(*arguments):
    subprocess.run([SKYEDGE, *arguments], check=True, timeout=240)


def test_profiles_model_service_files_and_page_are_shipped():
    (package,) = ENVIRONMENT.glob("lib/python*/site-packages/skyedge")
    places = {
        ROOT / name: package / "_shipped" / name for name in ("calibration", "models", "systemd")
    }
    places[ROOT / "skyedge/outputs/web/static"] = package / "outputs/web/static"
    for source, shipped in places.items():
        for file in filter(Path.is_file, source.rglob("*")):
            assert (shipped / file.relative_to(source)).read_bytes() == file.read_bytes()
    assert (package / "py.typed").exists()


def test_every_module_imports_without_the_extras():
    script = """if True:
        import importlib, pkgutil, skyedge
        for module in pkgutil.walk_packages(skyedge.__path__, "skyedge."):
            try:
                importlib.import_module(module.name)
            except ModuleNotFoundError as error:
                if error.name not in ("matplotlib", "torch"):
                    raise
    """
    subprocess.run([ENVIRONMENT / "bin" / "python", "-c", script], check=True)


def test_replay_with_a_lens_profile_warns_of_a_simulated_cloud():
    write_day(Path("frames"))
    settings = SETTINGS.format(source="frames")
    Path("s.toml").write_text(settings.replace("lens = {", 'lens = {profile = "hq-m12-fisheye", '))
    run("replay", "--config", "s.toml", "--out", "run")
    assert json.loads(Path("run/ramps.jsonl").read_text().splitlines()[0])["direction"] == "down"


def test_replay_forecasts_from_real_frames(data_folder):
    run("replay", "--config", data_folder / "sky/orlando-10s/skyedge.toml", "--out", "run")
    forecasts = pd.read_csv("run/forecasts.csv").dropna(subset="csi")
    assert forecasts.issued.nunique() > 100
    assert forecasts.p_shade.max() - forecasts.p_shade.min() > 0.5


def test_shipped_model_forecasts():
    series = made_up_series(10)
    times = iso_times(series.end_s(np.arange(len(series.values))), SITE.zone)
    pd.DataFrame({"time": times, "ghi": series.values}).to_csv("log.csv", index=False)
    run("init", "--config", "s.toml", "--latitude=48.1", "--longitude=11.6", "--timezone=UTC")
    run("forecast", "log.csv", "--config", "s.toml", "--method", "vmd-rnn", "--out", "f.csv")
    assert 200 < pd.read_csv("f.csv").value.max() < 1100


def test_demo_serves_its_page_and_a_forecast(free_port):
    port = free_port()
    ports = f"--web-port={port}", f"--mqtt-port={free_port()}", f"--modbus-port={free_port()}"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def get(path):
        assert demo.poll() is None
        with suppress(URLError), direct.open(f"http://127.0.0.1:{port}{path}") as answer:
            return answer.read().decode()
        return ""

    # Without a PATH it finds no Mosquitto, and needs the embedded broker.
    environment = os.environ | {"PATH": ""}
    with subprocess.Popen([SKYEDGE, "demo", "--no-browser", *ports], env=environment) as demo:
        try:
            wait_until(lambda: json.loads(get("/api/state") or "{}").get("status") == "valid", 180)
            assert "page.js" in get("/") and get("/page/page.js")
            demo.terminate()
            assert demo.wait(30) == 0
        finally:
            demo.kill()
