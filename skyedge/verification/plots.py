"""The report's pictures, as SVG. Needs matplotlib."""

import io
from datetime import datetime, tzinfo

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from skyedge.iotools.sun_checks import DAY_S
from skyedge.records import Floats
from skyedge.verification.score import Score
from skyedge.verification.tables import well_filled

# From Okabe and Ito's palette.
FORECAST, PERSISTENCE, MIX, RIGHT, WRONG = "#0072b2", "#777777", "#e69f00", "#009e73", "#d55e00"
# The stretch of time that is drawn holds about this many readings, and from 1 to 12 hours.
_SHOWN_READINGS = 150
_MOST_POINTS = 2000


def by_lead(score: Score) -> bytes:
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    errors, skills, band = figure.subplots(1, 3)
    leads = well_filled(score.leads)
    minutes = [lead.lead_s / 60 for lead in leads]
    for axes, field, label, colour in (
        (errors, "rmse", score.run.method, FORECAST),
        (errors, "persistence_rmse", "smart persistence", PERSISTENCE),
        (errors, "mix_rmse", "no-camera mix", MIX),
        (skills, "skill", "over smart persistence", PERSISTENCE),
        (skills, "skill_over_mix", "over the no-camera mix", MIX),
        (band, "coverage", "readings in the 10–90% band", FORECAST),
    ):
        axes.plot(minutes, [getattr(lead, field) for lead in leads], ".-", c=colour, label=label)
    errors.set(title=f"RMSE, {score.unit}", ylim=(0, None))
    low, high = skills.get_ylim()
    skills.set(title="Skill", ylim=(np.clip(low, -1, -0.05), max(high, 0) + 0.05))
    skills.axhline(0, c="black", lw=0.8)
    band.set(title="Coverage", ylim=(0, 1.02))
    band.axhline(0.8, c="black", lw=0.8, ls="--", label="aim")
    for axes in (errors, skills, band):
        axes.set(xlabel="lead, minutes", xlim=(0, 15.3), xticks=range(0, 16, 3))
        _tidy(axes).legend(frameon=False, fontsize="small")
    return _svg(figure)


def reliability(score: Score) -> bytes:
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    diagram, counts = figure.subplots(1, 2)
    chances = [each.chance for each in score.reliability]
    diagram.plot([0, 1], [0, 1], c="black", lw=0.8, ls="--", label="perfect")
    diagram.plot(
        chances, [each.came for each in score.reliability], "o-", c=FORECAST, label="forecast"
    )
    diagram.set(title="Share after which shade came", ylim=(-0.02, 1.02))
    counts.bar(chances, [each.cases for each in score.reliability], 0.05, color=FORECAST)
    counts.set(title="Cases")
    for axes in (diagram, counts):
        _tidy(axes).set(
            xlabel="chance of shade that was given, 1 to 5 min ahead", xlim=(-0.03, 1.03)
        )
    diagram.legend(frameon=False, fontsize="small")
    return _svg(figure)


def over_time(score: Score) -> bytes:
    """The most changeable stretch, with the forecasts for it and the warnings in it."""
    figure = Figure(figsize=(11, 4), layout="constrained")
    axes = figure.subplots()
    truth, pairs, zone = score.truth, score.example, score.run.site.zone
    first_s, last_s = _liveliest(pairs.time_s, pairs.observed, truth.step_s)

    def shown(times_s: Floats, *series: Floats) -> list[Floats]:
        rows = np.flatnonzero((times_s >= first_s) & (times_s <= last_s))
        rows = rows[:: len(rows) // _MOST_POINTS + 1]
        # A NaN breaks the line where readings are missing.
        steps_s = np.diff(times_s[rows])
        gaps = np.flatnonzero(steps_s > 5 * np.median(steps_s)) + 1 if len(steps_s) else rows[:0]
        columns = (_days(times_s[rows]), *(values[rows] for values in series))
        return [np.insert(column, gaps, np.nan) for column in columns]

    days, measured, clear = shown(truth.middle_s, truth.values, truth.clear)
    axes.plot(days, clear, c=PERSISTENCE, lw=0.8, ls=":", label="clear sky")
    axes.plot(days, measured, c="black", lw=1.2, label="measured")
    days, forecast, p10, p90 = shown(pairs.time_s, pairs.forecast, pairs.p10, pairs.p90)
    axes.plot(days, forecast, c=FORECAST, lw=1.2, label=f"forecast {pairs.lead_s} s before")
    axes.fill_between(days, p10, p90, color=FORECAST, alpha=0.18, lw=0, label="10–90%")
    if down := score.ramps.get("down"):
        warned_s = np.array([ramp_s for _, ramp_s in down.hits])
        for times_s, marker, colour, label in (
            (warned_s, "v", RIGHT, "down ramp, warned"),
            (np.setdiff1d(down.ramps_s, warned_s), "v", WRONG, "missed"),
            (np.array([each.start_s for each in down.false]), "x", WRONG, "false warning"),
        ):
            (days,) = shown(times_s)
            top, place = np.full(len(days), 0.97), axes.get_xaxis_transform()
            axes.plot(days, top, marker, c=colour, label=label, transform=place)
    axes.set(ylabel=score.unit, ylim=(0, 1.08 * axes.get_ylim()[1]), xlabel=_day(first_s, zone))
    axes.xaxis_date(zone)
    axes.xaxis.set_major_formatter(
        lambda day, _: f"{datetime.fromtimestamp(round(day * DAY_S), zone):%H:%M}"
    )
    _tidy(axes)
    figure.legend(loc="outside upper center", ncols=7, frameon=False, fontsize="small")
    return _svg(figure)


def _liveliest(times_s: Floats, values: Floats, step_s: float) -> tuple[float, float]:
    span_s = float(np.clip(_SHOWN_READINGS * step_s, 3600, 12 * 3600))
    travel = np.cumsum(np.abs(np.diff(values, prepend=values[0])))
    ends = np.searchsorted(times_s, times_s + span_s, side="right") - 1
    first = int(np.argmax(travel[ends] - travel))
    return float(times_s[first]), float(times_s[ends[first]])


def _days(epoch_s: Floats) -> Floats:
    """Matplotlib counts days since 1970."""
    return epoch_s / DAY_S


def _day(epoch_s: float, zone: tzinfo) -> str:
    return f"{datetime.fromtimestamp(epoch_s, zone):%Y-%m-%d}, {zone}"


def _tidy(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    return axes


def _svg(figure: Figure) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="svg", metadata={"Date": None})
    return picture.getvalue()
