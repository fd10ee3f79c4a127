"""`skyedge import`."""

from pathlib import Path

import click

from skyedge.cli.config_option import config_option
from skyedge.cli.file_options import file_options, read_and_explain
from skyedge.cli.paths import PATH
from skyedge.errors import UserError
from skyedge.iotools.options import ReadOptions


@click.command("import")
@click.argument("files", nargs=-1, required=True, type=PATH)
@config_option
@file_options
def command(files: tuple[Path, ...], config: Path, read_options: ReadOptions) -> None:
    """Load loggers' files into the store, as history for the outlook.

    Importing a file twice changes nothing. Look at it with `skyedge read` first.
    """
    import numpy as np

    from skyedge.config import load_settings
    from skyedge.store.history import History

    settings = load_settings(config)
    if settings.store is None:
        raise UserError(f'{config} has no [store] table; add one, with folder = "state".')
    # All are read before any is stored, so that a mistake leaves the store as it was.
    exports = []
    for file in files:
        click.echo(f"{file}:", err=True)
        exports.append(read_and_explain(file, read_options, settings.site))
    with History(settings.store.folder) as history:
        for file, export in zip(files, exports, strict=True):
            changed = sum(
                history.add_series(export.quantity, start_s, span_s, np.maximum(values, 0))
                for start_s, span_s, values in export.by_duration()
            )
            known = np.isfinite(export.values).sum()
            click.echo(f"{file}: {known} {export.quantity} readings, {changed} new or changed")
