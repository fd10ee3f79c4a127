"""`skyedge import`."""

from pathlib import Path

import click

from skyedge.cli.config_option import config_option
from skyedge.cli.file_options import file_options, read_and_explain
from skyedge.cli.paths import PATH
from skyedge.errors import UserError
from skyedge.iotools.options import ReadOptions


@click.command("import")
@click.argument("files", nargs=-1, type=PATH)
@config_option
@click.option("--force", is_flag=True, help="Store a file although reading it gave a warning.")
@click.option("--undo", is_flag=True, help="Take back the last file that was imported.")
@file_options
def command(
    files: tuple[Path, ...], config: Path, force: bool, undo: bool, read_options: ReadOptions
) -> None:
    """Load loggers' files into the store, as history for the outlook.

    Importing a file twice changes nothing. Look at it with `skyedge read` first.
    """
    import numpy as np

    from skyedge.config import load_settings
    from skyedge.store.database import Database
    from skyedge.store.imports import Intervals, add_import, take_back

    if undo == bool(files):
        raise UserError("Name the files to import, or give --undo alone.")
    settings = load_settings(config)
    if settings.store is None:
        raise UserError(f'{config} has no [store] table; add one, with folder = "state".')
    if undo:
        with Database(settings.store.folder, create=False) as history:
            if (name := take_back(history)) is None:
                raise UserError("No import is left to take back; `skyedge export` shows the store.")
        click.echo(f"{name} is taken back, and what it replaced is restored.")
        return
    # All are read before any is stored, so that a mistake leaves the store as it was.
    exports = []
    for file in files:
        click.echo(f"{file}:", err=True)
        exports.append(read_and_explain(file, read_options, settings.site, settings.plant))
        if exports[-1].warnings and not force:
            raise UserError(
                f"Nothing is stored, since {file} is in doubt; settle the warning with the"
                " flag that it names, or give --force."
            )
    with Database(settings.store.folder) as history:
        for file, export in zip(files, exports, strict=True):
            parts = (
                Intervals(start_s, span_s, np.maximum(values, 0), limited)
                for start_s, span_s, values, limited in export.by_duration()
            )
            changed = add_import(history, file.name, export.quantity, parts)
            known = np.isfinite(export.values).sum()
            click.echo(f"{file}: {known} {export.quantity} readings, {changed} new or changed")
