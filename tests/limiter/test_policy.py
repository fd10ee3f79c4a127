import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skyedge.config.limiter import LimiterSettings
from skyedge.limiter.policy import RampPolicy
from skyedge.limiter.threat import Threat
from skyedge.limiter.trial import Stretch, compare, judge, with_forecast, with_perfect_forecast

RATING_W = 1000
USUAL = LimiterSettings(via="setpoint")
LEADS_S = np.arange(0.0, 901, 30)
SECONDS = np.arange(2400)
ONE_SHADOW = Stretch(0, np.where((SECONDS >= 930) & (SECONDS < 1230), 300.0, 900.0))
SKIES = st.lists(st.floats(0, RATING_W), min_size=4, max_size=12).map(
    lambda levels: Stretch(7, np.repeat(levels, 70))
)


def foreseeing(within_s, shade_s=(930, 1230), low_w=300.0):
    def threat_at(now_s):
        is_shaded = (now_s + LEADS_S >= shade_s[0]) & (now_s + LEADS_S < shade_s[1])
        p_shade = 1.0 * (is_shaded & (within_s >= LEADS_S))
        return Threat(now_s, LEADS_S, p_shade, np.where(p_shade > 0, low_w, 900))

    return threat_at


def test_shadow_that_is_foreseen_in_time_makes_no_violation():
    outcomes = compare(ONE_SHADOW, foreseeing(900), USUAL, RATING_W)
    # Each step lies in the windows of two minutes of the clock.
    assert [(each.down, each.up) for each in outcomes.values()] == [(2, 2), (2, 0), (0, 0), (0, 0)]
    # A triangle 600 W high and six minutes wide; and twice five steps of a minute each.
    assert outcomes["no forecast"].lost_wh == pytest.approx(30, rel=0.01)
    assert outcomes["perfect forecast"].lost_wh == pytest.approx(50)
    assert 50 < outcomes["skyedge"].lost_wh < 75


def test_shadow_that_is_seen_late_is_not_met_by_a_faster_ramp():
    output_w = with_forecast(ONE_SHADOW, foreseeing(120), USUAL, RATING_W)
    assert 680 < output_w[929] < 800
    assert judge(Stretch(0, output_w[:930]), output_w[:930], USUAL, RATING_W).violations == 0


def test_false_alarm_is_released_at_the_set_rate():
    sunny = Stretch(0, np.full(2400, 900.0))
    output_w = with_forecast(sunny, foreseeing(900, (930, 980)), USUAL, RATING_W)
    assert (output_w.min(), output_w[-1]) == (pytest.approx(376, abs=2), 900)
    assert judge(sunny, output_w, USUAL, RATING_W).violations == 0


@pytest.mark.parametrize(("shade_chance", "lowest_w"), [(0.15, 376), (0.7, 900)])
def test_shade_that_is_too_unlikely_is_not_prepared_for(shade_chance, lowest_w):
    settings = LimiterSettings(via="setpoint", shade_chance=shade_chance)
    threat = Threat(0, LEADS_S, np.full(len(LEADS_S), 0.3), np.full(len(LEADS_S), 300))
    output_w = with_forecast(Stretch(0, np.full(600, 900.0)), lambda _: threat, settings, RATING_W)
    assert output_w[-1] == pytest.approx(lowest_w, abs=2)


@pytest.mark.parametrize(("lead_s", "is_limited"), [(30, True), (270, False)])
def test_far_shadow_must_be_likelier_than_a_near_one(lead_s, is_limited):
    threat = Threat(0, LEADS_S, 0.4 * (lead_s == LEADS_S), np.full(len(LEADS_S), 300))
    output_w = with_forecast(Stretch(0, np.full(20, 900.0)), lambda _: threat, USUAL, RATING_W)
    assert (output_w[-1] < 900) == is_limited


def test_depth_of_one_shadow_is_remembered_for_the_next():
    stretch = Stretch(0, np.where(SECONDS % 1200 >= 930, 500.0, 900.0))

    def too_deep(now_s):
        start_s = now_s // 1200 * 1200 + 930
        return foreseeing(900, (start_s, start_s + 270), low_w=450.0)(now_s)

    output_w = with_forecast(stretch, too_deep, USUAL, RATING_W)
    assert output_w[[929, 2129]] == pytest.approx([526, 576], abs=2)


def test_camera_that_sees_shade_on_a_sunlit_plant_is_overruled_by_the_meter():
    always = foreseeing(900, shade_s=(0, 9999))
    output_w = with_forecast(Stretch(0, np.full(900, 900.0)), always, USUAL, RATING_W)
    assert (output_w.min(), output_w[-1]) == (pytest.approx(810, abs=20), 900)


def test_clear_sky_gets_no_limit():
    policy = RampPolicy(USUAL, RATING_W)
    policy.observe(0, 500)
    assert policy.decide(0, foreseeing(-1)(0)) is None


@pytest.mark.parametrize(("now_s", "threat"), [(905, None), (935, foreseeing(900)(935))])
def test_no_forecast_or_an_old_reading_releases_at_once(now_s, threat):
    policy = RampPolicy(USUAL, RATING_W)
    policy.observe(900, 500)
    assert policy.decide(900, foreseeing(900)(900)) < 500
    assert policy.decide(now_s, threat) is None


def test_meter_that_reads_too_little_cannot_hold_the_plant_down_under_a_clear_sky():
    policy = RampPolicy(USUAL, RATING_W)
    for now_s in range(900, 2400, 5):
        policy.observe(now_s, 0.5 * (policy.limit_w or 900))
        policy.decide(now_s, foreseeing(900)(now_s))
    assert policy.limit_w is None


@given(SKIES, st.integers(0, 90), st.sampled_from([1, 5, 20]))
def test_floor_holds_and_no_rise_above_it_is_too_fast(stretch, floor_pct, interval_s):
    settings = LimiterSettings(via="setpoint", floor_pct=floor_pct, interval_s=interval_s)
    output_w = with_forecast(stretch, foreseeing(900, (0, 9999), low_w=0.0), settings, RATING_W)
    floor_w = RATING_W * floor_pct / 100
    assert (output_w >= np.minimum(stretch.available_w, floor_w)).all()
    assert judge(stretch, np.maximum(output_w, floor_w), settings, RATING_W).up == 0


@given(SKIES)
def test_perfect_forecast_has_no_violation_and_nothing_to_spare(stretch):
    output_w = with_perfect_forecast(stretch, USUAL, RATING_W)
    assert judge(stretch, output_w, USUAL, RATING_W).violations == 0
    for second in np.flatnonzero(output_w < stretch.available_w - 1)[::40]:
        more_w = output_w + (np.arange(len(output_w)) == second)
        assert judge(stretch, more_w, USUAL, RATING_W).violations > 0


def test_dip_within_a_minute_is_a_violation_though_the_minutes_ends_agree():
    dip_w = np.where((SECONDS >= 605) & (SECONDS < 615), 700.0, 900.0)
    outcome = judge(Stretch(0, dip_w), dip_w, USUAL, RATING_W)
    assert (outcome.down, outcome.up, outcome.violations) == (1, 2, 2)
