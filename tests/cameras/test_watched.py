import os
import time
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from skyedge.cameras import live
from tests.support.devices import (
    SITE,
    encoded,
    next_frame,
    number_of,
    sky,
    status_card,
    wait_for_problem,
)
from tests.support.mosquitto import wait_until


@pytest.fixture(autouse=True)
def watchful(monkeypatch):
    monkeypatch.setattr(live, "WATCH_EVERY_S", 0.02)


def write(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data if isinstance(data, bytes) else encoded(sky(data)))
    return path


def local(seconds_ago):
    return datetime.now(ZoneInfo(SITE["timezone"])).replace(microsecond=0) - timedelta(
        seconds=seconds_ago
    )


def test_latest_jpg_is_followed_through_everything_its_writer_does(tmp_path, camera_at):
    path = tmp_path / "latest.jpg"
    camera = camera_at(path)
    wait_for_problem(camera, "camera_missing")
    write(path, 1)
    assert number_of(next_frame(camera).image) == 1

    whole = encoded(sky(2))
    for rubbish, code in [
        (b"", "camera_bad_frames"),
        (status_card(), "camera_status_card"),
        (whole[:-2000], "camera_bad_frames"),
        (encoded(sky(1)), "camera_frozen"),
    ]:
        path.unlink()
        write(path, rubbish)
        wait_for_problem(camera, code)
        assert camera.read(0) is None
    assert camera.skipped >= 4

    write(path, encoded(sky(3, (1024, 768))))
    frame = next_frame(camera)
    assert (number_of(frame.image), frame.scale) == (3, 2)


def test_a_file_caught_half_written_is_read_when_it_is_whole(tmp_path, camera_at):
    whole = encoded(sky(7))
    path = write(tmp_path / "latest.jpg", whole[:2000])
    camera = camera_at(path)
    assert camera.read(0.2) is None
    with path.open("ab") as file:
        file.write(whole[2000:])
    assert number_of(next_frame(camera).image) == 7


def test_yesterdays_image_is_not_taken_for_the_present(tmp_path, camera_at):
    path = write(tmp_path / "image.jpg", 1)
    os.utime(path, (time.time() - 86400,) * 2)
    camera = camera_at(path)
    wait_for_problem(camera, "camera_old_frames")
    assert camera.read(0) is None


def test_only_the_newest_frame_of_an_archive_is_read_also_in_a_new_folder(tmp_path, camera_at):
    day = tmp_path / "ccd_1" / "exposures" / "today"
    for number, age_s in enumerate((50, 40, 30)):
        taken = local(age_s)
        path = write(day / "01_12" / f"ccd1_{taken:%Y%m%d_%H%M%S}.jpg", number)
        os.utime(path, (taken.timestamp(),) * 2)
    camera = camera_at(tmp_path)
    frame = next_frame(camera)
    assert (number_of(frame.image), frame.time) == (2, taken.astimezone(UTC))

    name = f"ccd1_{local(0):%Y%m%d_%H%M%S}.jpg"
    write(day / "01_13" / name, 3)
    write(day / "01_13" / "thumbnails" / name, 8)
    write(tmp_path / "tmp" / name, 9)
    assert number_of(next_frame(camera).image) == 3
    assert camera.read(0.2) is None


def test_names_in_another_zone_are_pointed_out(tmp_path, camera_at):
    write(tmp_path / f"{datetime.now(UTC):%Y%m%d_%H%M%S}.jpg", 1)
    assert "timezone" in wait_for_problem(camera_at(tmp_path), "camera_old_frames").message


def test_a_folder_that_is_missing_at_start_is_found_later(tmp_path, camera_at):
    camera = camera_at(tmp_path / "images")
    wait_for_problem(camera, "camera_missing")
    write(tmp_path / "images" / "untimed.jpg", 4)
    assert number_of(next_frame(camera).image) == 4


def test_frames_that_come_too_fast_are_dropped_oldest_first(tmp_path, camera_at):
    path = write(tmp_path / "latest.jpg", 0)
    camera = camera_at(path)
    next_frame(camera)
    numbers = iter(range(1, 4000))
    wait_until(lambda: (write(path, next(numbers)) and time.sleep(0.05)) or camera.dropped >= 3)
    assert number_of(next_frame(camera).image) >= 4


def test_by_night_a_camera_that_is_gone_is_named_but_one_that_rests_is_not(tmp_path, camera_at):
    (old := tmp_path / "old.jpg").write_bytes(encoded(sky()))
    os.utime(old, (0, 1e9))
    resting, gone = camera_at(old), camera_at(tmp_path / "absent" / "latest.jpg")
    wait_for_problem(resting, "camera_old_frames")
    for camera in (resting, gone):
        camera.idle(True)
    wait_for_problem(gone, "camera_missing")
    assert resting.problem is None
