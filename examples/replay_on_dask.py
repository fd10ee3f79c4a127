"""Replays each day of a recording on a worker of its own. Needs `pip install distributed`.

python examples/replay_on_dask.py skyedge.toml run [SCHEDULER:8786]

Without a scheduler's address it starts a cluster on this computer.
"""

import sys
from pathlib import Path

import joblib
from dask.distributed import Client

from skyedge.cameras.recorded import open_recording
from skyedge.config.load import load_settings
from skyedge.replay.run import replay

if __name__ == "__main__":
    settings, out = load_settings(Path(sys.argv[1])), Path(sys.argv[2])
    local = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    client = Client(sys.argv[3]) if sys.argv[3:] else Client(**local)
    with client, joblib.parallel_config(backend="dask"):
        replay(settings, open_recording(settings), out, jobs=-1)
