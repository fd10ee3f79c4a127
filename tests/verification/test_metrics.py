import numpy as np
import pytest

from skyedge.verification import metrics

OBSERVED = np.array([10.0, 20, 30, np.nan])
FORECAST = np.array([13.0, 16, np.nan, 99])


def test_errors_leave_out_pairs_with_an_unknown():
    assert metrics.rmse(FORECAST, OBSERVED) == pytest.approx(np.sqrt(12.5))
    assert metrics.mae(FORECAST, OBSERVED) == 3.5
    assert metrics.bias(FORECAST, OBSERVED) == -0.5


def test_skill_compares_on_the_pairs_that_both_answered():
    reference = np.array([16.0, 12, 1000, 0])
    assert metrics.skill(FORECAST, reference, OBSERVED) == pytest.approx(0.5)


def test_pinball_loss_is_least_at_the_true_quantile():
    observed = np.linspace(0, 1, 1001)
    losses = [metrics.pinball(np.full(1001, guess / 10), observed, 0.9) for guess in range(11)]
    assert np.argmin(losses) == 9
