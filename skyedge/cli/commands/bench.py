"""`skyedge bench`."""

import click

from skyedge.cli.one_core import use_one_core

JPEG_SIZES = ((1920, 1080), (4056, 3040))


@click.command("bench")
@click.option(
    "--frames", default=100, type=click.IntRange(1, 10_000), help="How many to time; default 100."
)
def command(frames: int) -> None:
    """Tell what cadence this computer can hold. Needs no settings or camera."""
    use_one_core()
    import numpy as np
    from tqdm import tqdm

    from skyedge.replay import bench
    from skyedge.simulator.weather import Weather

    count, weather = frames + bench.WARM_UP_FRAMES, Weather.cumulus()
    shown = tqdm(bench.simulated_frames(weather, count), total=count, disable=None, leave=False)
    usual_s, slow_s = np.percentile(bench.cycle_times_s(shown), [50, 99])
    click.echo(
        f"One forecast of a simulated sky takes {1000 * usual_s:.0f} ms of CPU time, "
        f"and the slowest in a hundred {1000 * slow_s:.0f} ms.\n\n"
        f"{'Frames':16} {'Decoding':>9}  Shortest [camera] interval_s"
    )
    image = next(bench.simulated_frames(weather, 1)).image
    decodings_s = {"Already decoded": 0.0} | {
        f"JPEG {width}x{height}": bench.decoding_s(bench.as_jpeg(image, width, height))
        for width, height in JPEG_SIZES
    }
    for name, decoding_s in decodings_s.items():
        interval_s = bench.shortest_interval_s(slow_s + decoding_s)
        click.echo(f"{name:16} {1000 * decoding_s:6.0f} ms  {interval_s}")
    click.echo(f"\nThose intervals take at most {bench.CORE_SHARE:.0%} of one core.")
