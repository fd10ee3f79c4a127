"""A series as the methods see it: in clear-sky index, with running summaries.

Entry `i` of every array here depends on no measurement after step `i`. That is what makes a
method causal if it reads them only up to its issue step.
"""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import numpy as np

from skyedge.config.site import PlantSettings, SiteSettings
from skyedge.outlook.columns import sunlight_column
from skyedge.outlook.envelope import FULL_SUN_W_M2, learn_envelope
from skyedge.outlook.schedule import refit_steps
from skyedge.outlook.series import DAY_S, HOUR_S, Series, Steps, fading_mean, held, padded, ratio
from skyedge.records import Floats
from skyedge.solar.plant import plant_power_w

# The mean clear-sky index of a temperate site, for as long as there is no history.
USUAL_CSI = 0.7
# Cloud edges reach 1.6. More than that is a low sun or a faulty reading.
MAX_CSI = 1.8
# Clear-sky output, as a share of full sun, with the sun about 5° up.
LOW_SUN = 0.04
# The time constant of "climatology": it follows the seasons, but not the weather.
CLIMATE_S = 60 * DAY_S
# The time constant of the pattern by time of day: shade moves with the season.
PATTERN_DAYS = 20
# A first guess counts as two days, of which a fifth is full sun.
PRIOR_WEIGHT = 2 * DAY_S / CLIMATE_S * 0.2
# And that of no shade at some time of day, as this many clear days in full sun.
PATTERN_PRIOR = 1.0
# No method looks further back.
USEFUL_HISTORY_S = 365 * DAY_S
# Until a site's own history says otherwise, the index is correlated by 0.8 after an hour and
# 0.15 after a day.
MEMORY_S = 10 * HOUR_S
MEMORY_POWER = 0.7


def usual_memory(lead_s: Floats | float) -> Floats:
    """The share of the index's departure from climatology that is usually left after a time."""
    return np.asarray(np.exp(-((lead_s / MEMORY_S) ** MEMORY_POWER)))


class History:
    """What is known of one series, for forecasts up to `steps_ahead` beyond any of its steps."""

    def __init__(
        self,
        series: Series,
        site: SiteSettings,
        plant: PlantSettings | None,
        steps_ahead: int,
        model_folder: Path | None = None,
    ) -> None:
        self.series = series
        self.site, self._plant = site, plant
        self.model_folder = model_folder
        # Methods that work in whole hours look up to a day and a few hours further.
        margin = series.steps_in(DAY_S + 4 * HOUR_S) + 2
        self.envelope = learn_envelope(series, site, plant, steps_ahead + margin)
        self.sun: Floats = self.envelope.shapes[0]
        """Clear-sky irradiance as a share of full sun; it reaches into the future."""
        steps = np.arange(len(series.values))
        clear = self.envelope.at(steps, steps)
        csi = np.clip(ratio(series.values, clear), 0, MAX_CSI)
        self.weight: Floats = ratio(clear, self.envelope.full_sun(steps), 0) * np.isfinite(csi)
        """How much each step tells about clouds: its clear-sky share of full sun, 0 if missing."""
        self.csi: Floats = np.nan_to_num(csi)
        """The clear-sky index, wherever `weight` is not 0."""
        self.daylight = self.weight > LOW_SUN
        self.has_daylight = np.maximum.accumulate(self.daylight)
        self.held_csi = held(np.where(self.daylight, self.csi, np.nan), USUAL_CSI)
        """The last index measured by daylight."""
        missed_s = np.cumsum((self.sun[steps] > LOW_SUN) & np.isnan(csi)) * series.step_s
        self.trust = usual_memory(missed_s - held(np.where(self.daylight, missed_s, np.nan), 0))
        """What `held_csi` is still worth: 1, until daylight passes without a reading."""
        self.latest_csi = self.climate + self.trust * (self.held_csi - self.climate)
        self.refits = refit_steps(series, self.daylight)
        self._means: dict[float, Floats] = {}

    def clear(self, issues: Steps, leads: Steps) -> Floats:
        """(issues, leads): the clear-sky value of each target, as known when it is issued."""
        return self.envelope.at(issues[:, None], issues[:, None] + leads)

    def observed(self, issues: Steps, leads: Steps) -> Floats:
        """(issues, leads): what came. A method may learn from it once the target is past."""
        targets = issues[:, None] + leads
        known = len(self.series.values)
        return np.where(targets < known, self.series.values[np.minimum(targets, known - 1)], np.nan)

    def refit_before(self, issues: Steps) -> Steps:
        """The step at which the models in use were fitted; −1 ahead of the first fit."""
        return np.append(-1, self.refits)[np.searchsorted(self.refits, issues, side="right")]

    @cached_property
    def climate(self) -> Floats:
        """The mean index of recent months, from `USUAL_CSI` at the start."""
        sums, weights = self._faded(self.csi, CLIMATE_S)
        return np.asarray((sums + PRIOR_WEIGHT * USUAL_CSI) / (weights + PRIOR_WEIGHT))

    def recent_csi(self, time_constant_s: float) -> Floats:
        """The fading mean index, which returns to `climate` when nothing is measured."""
        if time_constant_s not in self._means:
            sums, weights = self._faded(self.csi - self.climate, time_constant_s)
            self._means[time_constant_s] = self.climate + sums / (weights + LOW_SUN / 4)
        return self._means[time_constant_s]

    @cached_property
    def freshness(self) -> Floats:
        """From 0, when the last hour held no daylight reading, to nearly 1 at noon."""
        _, weights = self._faded(self.csi, HOUR_S)
        return weights / (weights + 4 * LOW_SUN)

    @cached_property
    def roughness(self) -> Floats:
        """The recent mean size of the index's changes from step to step."""
        sums, weights = self._faded(np.abs(np.diff(self.latest_csi, prepend=USUAL_CSI)), 3 * HOUR_S)
        return sums / (weights + LOW_SUN / 4)

    @cached_property
    def daily_pattern(self) -> Floats:
        """How far this time of day has lain from `climate` lately: shade, fog, afternoon cloud."""
        sums, weights = self._by_time_of_day(self.weight * (self.csi - self.climate), self.weight)
        return np.asarray(sums / (weights + 5 * LOW_SUN))

    @cached_property
    def forecast_csi(self) -> Floats | None:
        """The weather forecast's sunlight over clear-sky irradiance, in any unit; NaN if absent.

        It reaches into the future. Times `forecast_scale` it is a clear-sky index.
        """
        name = sunlight_column(list(self.series.forecasts))
        if name is None:
            return None
        column = np.maximum(padded(self.series.forecasts[name], len(self.sun)), 0)
        index = np.where(self.sun > LOW_SUN / 4, column / np.maximum(self.sun, LOW_SUN), np.nan)
        if not self.series.forecasts_w_m2:
            return index
        index = np.minimum(index / FULL_SUN_W_M2, MAX_CSI)
        if self._plant is None or self.series.quantity != "power":
            return index
        # Cloud takes more from panels that face the sun, and less from those that do not.
        known = np.flatnonzero(np.isfinite(index))
        sky = self.envelope.sky_at(self.series.end_s(known) - self.series.step_s / 2)
        cloudy_w, clear_w = (plant_power_w(self._plant, sky, csi) for csi in (index[known], 1.0))
        index[known] = np.minimum(ratio(cloudy_w, clear_w, 0), MAX_CSI)
        return index

    @cached_property
    def forecast_scale(self) -> Floats:
        """What has turned `forecast_csi` into the measured index.

        Until both are seen it is NaN, or 1 if the forecast's unit is known.
        """
        assert self.forecast_csi is not None
        forecast = self.forecast_csi[: len(self.csi)]
        measured, _ = self._faded(self.csi * np.isfinite(forecast), CLIMATE_S)
        prior = PRIOR_WEIGHT * self.series.forecasts_w_m2
        return ratio(measured + prior, self._faded(np.nan_to_num(forecast), CLIMATE_S)[0] + prior)

    @cached_property
    def forecast_pattern(self) -> Floats:
        """The share by which this time of day has lain above the forecast of late.

        Shade from the horizon shows here within days, since the forecast explains the weather.
        """
        assert self.forecast_csi is not None
        expected = np.nan_to_num(self.forecast_csi[: len(self.csi)] * self.forecast_scale)
        weight = self.weight * expected
        sums, weights = self._by_time_of_day(weight * (self.csi - expected), weight * expected)
        return np.asarray(sums / (weights + PATTERN_PRIOR))

    def standardized(self, column: Floats, issues: Steps, targets: Steps) -> Floats:
        """A weather column at the targets, in deviations from its mean up to each issue step."""
        column = padded(column, len(self.sun))
        known, values = np.cumsum(np.isfinite(column)).astype(float), np.nan_to_num(column)
        mean = ratio(np.cumsum(values)[issues], known[issues])
        variance = ratio(np.cumsum(values**2)[issues], known[issues]) - mean**2
        scores = ratio(column[targets] - mean, np.sqrt(np.maximum(variance, 0)))
        return np.clip(np.nan_to_num(scores), -3, 3)

    def _by_time_of_day(self, *columns: Floats) -> list[Floats]:
        """Fading sums over the same step of this day and those before."""
        day, count = self.series.steps_in(DAY_S), len(self.csi)
        by_day = np.pad(columns, ((0, 0), (0, -count % day))).reshape(len(columns), -1, day)
        keep = np.exp(-1 / PATTERN_DAYS)
        return [fading_mean(days, keep).ravel()[:count] / (1 - keep) for days in by_day]

    def _faded(self, values: Floats, time_constant_s: float) -> tuple[Floats, Floats]:
        """Exponential means of weight × values and of the weight."""
        keep = np.exp(-self.series.step_s / time_constant_s)
        return fading_mean(self.weight * values, keep), fading_mean(self.weight, keep)


# Every method: for rising issue steps and leads in steps, the values (issues, leads) in W or W/m².
Method = Callable[[History, Steps, Steps], Floats]
