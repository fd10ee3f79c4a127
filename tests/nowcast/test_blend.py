import numpy as np
from skyedge.nowcast.foresight import Sight

from skyedge.nowcast.blend import Blend, Present
from skyedge.nowcast.leads import LEADS_S
from skyedge.nowcast.wind import PlaneWind


def shade_at(seconds):
    return (np.asarray(seconds) % 420 < 180).astype(float)


def errors_at_two_minutes(dmd_is_right):
    """Over three hours in which one of DMD and advection is right and the other is noise."""
    blend, rng, errors = Blend(), np.random.default_rng(0), []
    for now_s in range(0, 10800, 30):
        right, wrong = shade_at(now_s + LEADS_S), rng.uniform(0, 1, len(LEADS_S))
        evolved, frozen = (right, wrong) if dmd_is_right else (wrong, right)
        wind, nothing = PlaneWind(0.004, 0.0005, 1), np.full(len(LEADS_S), 0.4)
        sight = Sight(frozen, evolved, nothing, np.ones(len(LEADS_S)), wind, None, [])
        p_shade = blend.forecast(now_s, sight, Present(float(shade_at(now_s)), 0.4, 0.4))
        errors.append((p_shade - right)[LEADS_S == 120])
    return np.square(errors)


def test_weight_moves_to_whichever_has_lately_been_right():
    for dmd_is_right in (True, False):
        errors = errors_at_two_minutes(dmd_is_right)
        assert errors[-42:].mean() < 0.6 * errors[:14].mean()


def test_a_sun_that_stays_hidden_in_a_sky_that_looks_clear_is_forecast_to_stay_hidden():
    clear, wind = np.zeros(len(LEADS_S)), PlaneWind(0.004, 0.0005, 1)
    sight = Sight(clear, clear, clear, clear + 1, wind, None, [])
    assert Blend().forecast(0, sight, Present(0.9, 0.9, 0.2)).min() > 0.85
