from datetime import UTC
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from skyedge.errors import UserError
from skyedge.iotools.export import Export
from skyedge.outlook.gridded import gridded

NOON_S = 1_750_507_200.0


def export(minutes, values, stamping="end", step_s=900, zone=UTC, **more):
    times_s = NOON_S + 60.0 * np.array(minutes)
    return Export(times_s, np.array(values, float), "power", stamping, step_s, zone, **more)


def minutes_of(grid):
    return list((grid.stamps_s(np.arange(len(grid.series.values))) - NOON_S) / 60)


@pytest.mark.parametrize(("stamping", "start_min"), [("end", -8), ("start", 7), ("instant", -0.5)])
def test_stamps_are_kept_and_absent_rows_become_missing(stamping, start_min):
    grid = gridded(export([7, 22, 52], [1, 2, 4], stamping))
    assert minutes_of(grid) == [7, 22, 37, 52]
    assert grid.series.start_s == NOON_S + 60 * start_min
    np.testing.assert_array_equal(grid.series.values, [1, 2, np.nan, 4])


@pytest.mark.parametrize(
    ("stamping", "first", "stamps"),
    [("end", 15, [60, 120]), ("start", 0, [0, 60]), ("instant", 15, [60, 120])],
)
def test_hourly_means_are_stamped_as_the_rows_are(stamping, first, stamps):
    grid = gridded(export(first + 15 * np.arange(8), np.arange(8), stamping), 3600)
    assert minutes_of(grid) == stamps
    assert list(grid.series.values) == [1.5, 5.5]


def test_hours_are_those_of_the_local_clock():
    rows = export(30 + 15 * np.arange(4), [1, 2, 3, 4], "start", zone=ZoneInfo("Asia/Kolkata"))
    assert minutes_of(gridded(rows, 3600)) == [30]


def test_a_counter_read_late_fills_every_step_that_it_spans():
    grid = gridded(export([15, 60, 75], [1, 2, 3], spans_s=np.array([900.0, 2700, 900])))
    assert list(grid.series.values) == [1, 2, 2, 2, 3]


def test_rows_with_only_a_weather_forecast_are_the_future():
    others = {"nwp_ghi": np.arange(4.0), "temp": np.ones(4)}
    series = gridded(export([0, 15, 30, 45], [1, 2, np.nan, np.nan], others=others)).series
    assert (len(series.values), len(series.weather["temp"])) == (2, 2)
    assert len(series.forecasts["nwp_ghi"]) == 4


@pytest.mark.parametrize(
    ("rows", "step_s", "remedy"),
    [
        (export([0, 1440], [1, 2], step_s=86400), None, "export hourly"),
        (export([0, 15], [1, 2]), 300, "--step from 15min"),
        (export([-29e6, 0, 1], [1, 2, 3], step_s=60), None, "wrong date"),
        (export([0, 15], [np.nan, np.nan]), None, "--column"),
    ],
)
def test_what_cannot_be_gridded_is_refused_with_a_remedy(rows, step_s, remedy):
    with pytest.raises(UserError, match=remedy):
        gridded(rows, step_s)
