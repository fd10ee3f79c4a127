"""`skyedge estimate`."""

from pathlib import Path

import click

from skyedge.cli.config_option import config_option
from skyedge.cli.paths import PATH, check_output, out_option, writing

# About 50 km: further than a typing difference, so it is another roof.
SAME_SITE_DEG = 0.5


@click.command("estimate")
@config_option
@click.option("--model", required=True, type=PATH, help="A folder from `skyedge train image`.")
@out_option
def command(config: Path, model: Path, out: Path) -> None:
    """Estimate power or irradiance from recorded frames.

    Writes `time,value` for each frame, in W or W/m² as the model was trained.
    """
    import numpy as np
    from tqdm import tqdm

    from skyedge.cameras.recorded import camera_of, open_recording
    from skyedge.config import load_settings
    from skyedge.image_models.estimates import estimate_all
    from skyedge.image_models.model import FILE_NAME, Estimator
    from skyedge.solar.ephemeris import Ephemeris

    settings = load_settings(config)
    estimator = Estimator(model, settings, Ephemeris(settings.site))
    recording = open_recording(settings)
    check_output(out, [config, model / FILE_NAME, Path(camera_of(settings).source)])
    trained, site = estimator.description, settings.site
    apart_deg = max(abs(trained.latitude - site.latitude), abs(trained.longitude - site.longitude))
    if apart_deg > SAME_SITE_DEG:
        place = f"{trained.latitude:g}, {trained.longitude:g}"
        click.echo(f"warning: the model was trained at another site ({place})", err=True)
    with tqdm(total=len(recording), unit="frame", disable=None, leave=False) as bar:
        estimates = estimate_all(estimator, recording, bar.update)
    with writing(out), out.open("w", encoding="utf-8", newline="") as file:
        file.writelines(estimates.csv_lines(site.zone))
    unit = "W" if trained.quantity == "power" else "W/m²"
    unknown = np.isnan(estimates.values).sum()
    click.echo(f"{len(recording)} frames, {unknown} without a value. Written to {out}, in {unit}.")
