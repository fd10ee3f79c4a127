"""`skyedge train image`."""

from pathlib import Path
from typing import Any

import click

from skyedge.cli.config_option import config_option
from skyedge.cli.file_options import file_options, read_and_explain
from skyedge.cli.paths import PATH, check_output
from skyedge.iotools.options import ReadOptions

FEW_DAYS = 5


@click.command("image")
@config_option
@click.option("--truth", required=True, type=PATH, help="Measured power or irradiance.")
@click.option("--model", required=True, type=PATH, help="The folder to write into.")
@click.option(
    "--method",
    type=click.Choice(["rings", "knn", "forest"]),
    default="rings",
    help="rings (the default), or a published model on 32 × 32 frames.",
)
@click.option(
    "--horizon",
    type=click.Choice(["1h", "2h", "3h", "4h"]),
    help="Forecast this far ahead from two hours of frames, in place of the present.",
)
@file_options
def image(
    config: Path,
    truth: Path,
    model: Path,
    method: Any,
    horizon: str | None,
    read_options: ReadOptions,
) -> None:
    """Fit a model that tells power or irradiance from the camera's frames.

    The frames are those in [camera] source. The flags from --column on are about --truth.
    """
    from tqdm import tqdm

    from skyedge.cameras.recorded import open_recording
    from skyedge.config import load_settings
    from skyedge.image_models.examples import collect
    from skyedge.image_models.model import FILE_NAME
    from skyedge.image_models.training import fit, try_on_last_days
    from skyedge.store.files import written_whole

    settings = load_settings(config)
    recording = open_recording(settings)
    export = read_and_explain(truth, read_options, settings.site, settings.plant)
    path, horizon_s = model / FILE_NAME, 3600 * int(horizon[:-1]) if horizon else 0
    check_output(path, [config, truth])
    with tqdm(total=1, bar_format="{l_bar}{bar}| {remaining}", disable=None, leave=False) as bar:
        examples = collect(settings, recording, export, method, horizon_s, bar.update)
    for warning in examples.warnings:
        click.echo(f"warning: {warning}", err=True)
    trial, fitted = try_on_last_days(settings, examples), fit(settings, examples)
    with written_whole(path) as file:
        file.write(fitted.as_onnx())

    days, unit = fitted.description.days, "W" if export.quantity == "power" else "W/m²"
    click.echo(f"Trained on {len(examples.values)} frames of {_days(days)}.")
    if trial:
        click.echo(
            f"RMSE on the last {_days(trial.days)}, held back: {trial.rmse:.0f} {unit};"
            f" without the picture: {trial.blind_rmse:.0f} {unit}."
        )
    click.echo(f"Written to {path}.")
    if days < FEW_DAYS:
        click.echo("warning: a model knows only the weather it has seen; give more days", err=True)


def _days(count: int) -> str:
    return f"{count} day{'s' * (count != 1)}"
