from datetime import UTC

import numpy as np

from skyedge.config.site import PlantSettings
from skyedge.iotools.export import Export
from skyedge.replay.meter import RecordedMeter

MEANS = Export(np.array([0.0, 300, 600]), np.array([900, np.nan, 4000]), "power", "start", 300, UTC)


def test_mean_is_given_once_its_interval_has_ended_and_stands_for_its_middle():
    meter = RecordedMeter.of(MEANS, None)
    assert meter.news(0, 299) == meter.news(300, 899) == []
    (reading,) = meter.news(299, 300)
    assert (reading.time.timestamp(), reading.value) == (150, 900)


def test_power_at_the_inverters_limit_is_marked():
    meter = RecordedMeter.of(MEANS, PlantSettings(peak_w=5000, ac_limit_w=4000))
    assert [reading.limited for reading in meter.news(0, 900)] == [False, True]
