"""`skyedge backtest`."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from skyedge.cli import outlook_options as shared
from skyedge.cli.config_option import config_option
from skyedge.cli.date_option import date_option
from skyedge.cli.file_options import file_options
from skyedge.cli.paths import PATH, out_option, writing
from skyedge.iotools.options import ReadOptions

if TYPE_CHECKING:
    from skyedge.outlook.backtest import Backtest


@click.command("backtest")
@click.argument("file", type=PATH)
@config_option
@shared.horizon_option
@date_option("--from", "start", help="The first issue time. Default: the last fifth of the file.")
@shared.method_option
@shared.step_option
@out_option
@shared.plot_option
@file_options
def command(
    file: Path,
    config: Path,
    horizon_s: float,
    start: datetime | None,
    method: str | None,
    step_s: float | None,
    out: Path,
    plot: Path | None,
    read_options: ReadOptions,
) -> None:
    """Score a method on a logger's file, forecasting from each row in turn.

    Writes `issued,time,forecast,p10,p90,observed`, and prints the scores beside the baselines'.
    """
    from tqdm import tqdm

    from skyedge.config import load_settings
    from skyedge.outlook.backtest import backtest
    from skyedge.outlook.history import History

    settings = load_settings(config)
    chosen = shared.chosen_method(method, settings)
    shared.check_outputs([file, config], out, plot)
    grid = shared.read_gridded(file, read_options, settings, step_s)
    lead = grid.steps_ahead(horizon_s, exactly=True)
    issues = grid.issues_from(start, lead)
    history = History(grid.series, settings.site, settings.plant, lead, settings.outlook.model)
    # disable=None shows the bar on a terminal only.
    with tqdm(total=len(issues), unit="forecast", disable=None, leave=False) as bar:
        result = backtest(history, [chosen], issues, lead, bar.update)
    made = result.forecasts[chosen]
    with writing(out):
        grid.write_csv(
            out,
            {"issued": issues, "time": issues + lead},
            {"forecast": made.value, "p10": made.p10, "p90": made.p90, "observed": result.observed},
        )
    if plot:
        from skyedge.outlook.plots import backtest_figure

        with writing(plot):
            backtest_figure(grid, result, chosen).savefig(plot)
    _print_scores(result, grid.unit)
    click.echo(f"{len(issues)} rows written to {out}")


def _print_scores(result: "Backtest", unit: str) -> None:
    if not result.scored.any():
        click.echo("Nothing to score: no forecast met a measurement with the sun above 5°.")
        return
    click.echo(f"{'method':18}{'MAE':>12}{'bias':>12}{'RMSE':>12}{'skill':>8}{'in bounds':>11}")
    for method in result.forecasts:
        score = result.score(method)
        click.echo(
            f"{method:18}{score.mae:12.1f}{score.bias:+12.1f}{score.rmse:12.1f}"
            f"{score.skill:+8.3f}{score.coverage:11.1%}"
        )
    click.echo(
        f"In {unit}, over {result.scored.sum()} forecasts with the sun above 5°. "
        "Skill is against smart persistence."
    )
