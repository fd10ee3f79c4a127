"""`skyedge score`."""

from importlib.util import find_spec
from pathlib import Path

import click

from skyedge.cli.file_options import file_options, read_and_explain
from skyedge.cli.paths import PATH
from skyedge.errors import UserError
from skyedge.iotools.options import ReadOptions


@click.command("score")
@click.argument("folder", type=PATH)
@click.option("--truth", required=True, type=PATH, help="Measured power or irradiance.")
@file_options
def command(folder: Path, truth: Path, read_options: ReadOptions) -> None:
    """Judge a replay against measurements.

    Prints scores and writes FOLDER/report.html. The flags from --column on are about --truth.
    """
    from skyedge.verification import tables
    from skyedge.verification.run_folder import REPORT_FILE, read_run
    from skyedge.verification.score import score_replay

    run = read_run(folder)
    score = score_replay(folder, run, read_and_explain(truth, read_options, run.site, run.plant))
    click.echo(tables.as_text(tables.lead_rows(tables.main_leads(score.leads))) + "\n")
    if score.ramps:
        click.echo(tables.as_text(tables.ramp_rows(score)) + "\n")
    if score.reliability:
        click.echo(tables.as_text(tables.reliability_rows(score)) + "\n")
    click.echo("\n".join(tables.remarks(score)))
    if find_spec("matplotlib") is None:
        click.echo("For a report with plots: pip install 'skyedge[report]'", err=True)
        return

    from skyedge.verification.report import report_html

    report = folder / REPORT_FILE
    try:
        report.write_text(report_html(score), "utf-8")
    except OSError as error:
        raise UserError(
            f"Cannot write {report} ({error.strerror}); make the folder writable."
        ) from None
    click.echo(f"Report: {report}")
