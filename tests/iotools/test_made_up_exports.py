"""Shapes that portals and loggers write, against what `expected.json` says they hold."""

import gzip
import json
import zipfile
from datetime import datetime

import numpy as np
import pytest

from skyedge.errors import UserError
from skyedge.iotools.options import ReadOptions
from skyedge.iotools.reader import read_export


def test_each_is_read_right_or_names_the_way_on(data_folder):
    folder = data_folder / "exports-made-up"
    for expected in json.loads((folder / "expected.json").read_text("utf-8")):
        name, outcome = expected["file"], expected["outcome"]
        try:
            export = read_export(folder / name, ReadOptions(timezone=expected["timezone"]))
        except UserError as error:
            causes = {"Solar-Log": "Solar-Log", "year is missing": "year", "sums": "--sum"}
            assert any(a in outcome and b in str(error) for a, b in causes.items()), (name, error)
            continue
        if "unit is a guess" in outcome and "--unit" in " ".join(export.warnings):
            export = read_export(folder / name, ReadOptions(unit=expected["unit"]))
        assert np.nanmax(export.values) == pytest.approx(expected["peak_w"], rel=0.002), name
        peak_s = export.epoch_s[np.nanargmax(export.values)]
        assert peak_s == datetime.fromisoformat(expected["peak_at"]).timestamp(), name
        assert ("grid meter" in outcome) <= ("grid" in " ".join(export.warnings)), name


@pytest.mark.parametrize("packing", ["zip", "gz", "json"])
def test_a_packed_file_reads_like_the_plain_one(tmp_path, packing):
    rows = [(f"2024-06-17T{hour:02}:00:00+02:00", 100 * hour) for hour in range(8, 16)]
    text = "time,Power (W)\n" + "".join(f"{time},{watts}\n" for time, watts in rows)
    path = tmp_path / f"export.{packing}"
    if packing == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("readme.pdf", b"%PDF")
            archive.writestr("data/export.csv", text)
    elif packing == "gz":
        path.write_bytes(gzip.compress(text.encode()))
    else:
        values = [{"date": time, "value": watts} for time, watts in rows]
        path.write_text(json.dumps({"power": {"unit": "W", "values": values}}))
    assert read_export(path).values.tolist() == [watts for _, watts in rows]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("IntervalEnd,IntervalStart,kWh", "2024-06-17 {next:02}:00,2024-06-17 {hour:02}:00,1"),
        ("IntervalEnd,kWh", "2024-06-17 {next:02}:00,1"),
        ("time,a,b,c,d,PV (kWh)", "{days:.10g},,,,,1"),
    ],
)
def test_the_first_interval_begins_at_midnight(tmp_path, header, row):
    rows = [row.format(hour=hour, next=hour + 1, days=45460 + hour / 24) for hour in range(8)]
    (path := tmp_path / "export.csv").write_text("\n".join([header, *rows]))
    export = read_export(path, ReadOptions(timezone="UTC"))
    assert export.end_s[0] == datetime.fromisoformat("2024-06-17T01:00Z").timestamp()
