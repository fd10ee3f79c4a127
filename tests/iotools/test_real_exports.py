"""Files that real loggers and portals wrote, against what `expected.json` says they hold."""

import json
from datetime import datetime

import numpy as np
import pytest

from skyedge.errors import UserError
from skyedge.iotools.options import ReadOptions
from skyedge.iotools.reader import read_export

ZONES = {"sma_sunny_explorer": "Australia/Melbourne", "campbell": "-07:00"}
ZONES |= dict.fromkeys(("sma_webui", "enphase", "grafana"), "Europe/Amsterdam")


def read(folder, name, **flags):
    zone = next((zone for start, zone in ZONES.items() if name.startswith(start)), None)
    return read_export(folder / "exports" / name, ReadOptions(timezone=zone, **flags))


def assert_stamp(export, row, expected):
    stamp = datetime.fromisoformat(expected)
    found = datetime.fromtimestamp(export.epoch_s[row], export.zone)
    assert (found if stamp.tzinfo else found.replace(tzinfo=None)) == stamp


def test_each_export_has_its_expected_outcome(data_folder):
    for expected in json.loads((data_folder / "exports" / "expected.json").read_text("utf-8")):
        name, outcome = expected["file"], expected["outcome"]
        if outcome.startswith("refuse"):
            with pytest.raises(UserError, match="too coarse"):
                read(data_folder, name)
            continue
        try:
            export = read(data_folder, name)
        except UserError as error:
            assert "ask for --column" in outcome and "--column" in str(error)
            export = read(data_folder, name, column=expected["column"])
        assert len(export.values) == expected["rows"], name
        assert_stamp(export, 0, expected["first"])
        assert_stamp(export, -1, expected["last"])
        warnings = " ".join(export.warnings)
        assert outcome != "read" or not warnings, name
        for cause in ("power at night", "grid meter"):
            assert (cause in outcome) == (cause in warnings), name
        if "counter" not in expected["unit"]:
            factor = 1000 if expected["unit"] == "kW" else 1
            assert np.nanmax(export.values) == pytest.approx(factor * expected["max"]), name
            assert_stamp(export, np.nanargmax(export.values), expected["max_at"])
            assert np.isnan(export.values).sum() == expected["missing"], name


def test_counter_gives_back_the_energy_that_it_counted(data_folder):
    export = read(data_folder, "grafana.csv")
    assert np.nansum(export.values * export.durations_s) / 3.6e6 == pytest.approx(29114 - 28480)
