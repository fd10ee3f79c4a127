import re
import subprocess
import sys

import pytest

import skyedge
from tests.support.generated_docs import DOCS
from tests.support.recording import FRAMES_A_DAY, SETTINGS, write_day

PAGE = (DOCS / "python.md").read_text(encoding="utf-8")


def run_example(name, folder, *arguments):
    (folder / "skyedge.toml").write_text(SETTINGS.format(source="frames"))
    command = [sys.executable, DOCS.with_name("examples") / name, "skyedge.toml", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout


def test_the_ten_lines_forecast_and_warn(tmp_path):
    write_day(tmp_path / "frames")
    said = run_example("print_warnings.py", tmp_path)
    indices = [float(text) for text in re.findall(r"index in 60 s: (.+)", said)]
    assert len(indices) > FRAMES_A_DAY / 2 and indices[-1] < 0.9
    assert "raised down" in said


def test_the_page_names_all_that_is_public_and_nothing_else():
    assert sorted(re.findall(r"^\| `(\w+)", PAGE, re.M)) == skyedge.__all__
    assert [getattr(skyedge, name).__name__ for name in skyedge.__all__] == skyedge.__all__
    with pytest.raises(AttributeError):
        _ = skyedge.Ephemeris


def test_help_imports_nothing_heavy():
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-c",
        "from skyedge.cli.main import main; main()",
    ]
    done = subprocess.run([*command, "--help"], capture_output=True, text=True, check=True)
    imported = set(re.findall(r"\| +(\w+)$", done.stderr, re.M))
    assert imported & {"click", "numpy", "pandas", "pydantic", "cv2"} == {"click"}
