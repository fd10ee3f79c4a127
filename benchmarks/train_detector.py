"""Trains the cloud and sun networks of models/sky, in about 28 minutes on one core and 8 GB.

python -m benchmarks.train_detector DATA OUT

DATA holds `cloud-masks-train`, `stanford-pv` and the sequences with a sun.csv. OUT/all gets the
networks that ship. OUT/CAMERA gets, for each camera, a sun network that has not seen it.
"""

import argparse
import time
from pathlib import Path

import cv2
import numpy as np
import torch

from benchmarks import sky_examples, sky_networks
from benchmarks.recordings import camera_of
from skyedge.sky.solar_disk import SUNNY
from skyedge.sky.sun_patch import sun_features

SEED = 0
# A recording is cut into runs of this many frames, so that cold starts are among the examples.
RUN_FRAMES = 40
# The camera whose sun is labelled by a plant's power, the one label that tells a watery sun.
METERED = "stanford"


def sun_runs(shots):
    seen = [(shot.epoch_s, shot.patch(), shot.direct, shot.band) for shot in shots]
    return [seen[start : start + RUN_FRAMES] for start in range(0, len(seen), RUN_FRAMES)]


def finish_suns(networks, batches, recorded, out, scaled):
    """Teaches what random skies seldom show: a small bright cloud squarely on the sun, and a
    watery sun that has been mistaken for the camera's open one.
    """
    torch.manual_seed(SEED)
    rng = np.random.default_rng([SEED, 1])
    hard = [sun_runs(shots)[0] for shots in sky_examples.hard_suns(scaled(600), rng)]
    simulated = [(sky_networks.sun_examples(hard, 3, rng, least), 40) for least in (SUNNY, 0)]
    veiled = [[shot for shot in run if shot[2] < 0.5] for run in recorded.get(METERED, [])]
    real = [(sky_networks.sun_examples(veiled, 8, rng, 0), 16)] if any(veiled) else []
    for name, network in networks.items():
        sources = batches[name] + simulated + real * (name != METERED)
        sky_networks.train_sun(sources, scaled(2000), rng, network)
        sky_networks.export_sun(network, out / name / "sun.onnx")


def train(data, out, effort=1.0):
    """`effort` scales the numbers of examples and steps."""
    cv2.setNumThreads(1)
    torch.set_num_threads(1)
    torch.manual_seed(SEED)
    rng, started_s = np.random.default_rng(SEED), time.process_time()

    def scaled(count):
        return max(round(count * effort), 1)

    def report(what):
        print(f"{time.process_time() - started_s:5.0f} s: {what}", flush=True)

    simulated, runs = [], []
    for shots in sky_examples.simulated_cameras(scaled(1100), rng):
        simulated += sky_examples.cloud_examples(shots, rng)
        runs += sun_runs(shots)
    report(f"{len(simulated)} simulated frames")

    recorded, plain = {}, []
    for labels in sorted([*data.glob("*/sun.csv"), *data.glob("*/power.csv")]):
        shots = sky_examples.recorded_shots(labels.parent)
        recorded.setdefault(camera_of(labels.parent), []).extend(sun_runs(shots))
        if labels.name == "power.csv":
            for run in sky_examples.plain_days(shots, scaled(200), rng):
                plain += sky_examples.cloud_examples(run, rng)
    skies = list(sky_examples.masked_skies(data / "cloud-masks-train"))
    recorded["wsiseg"] = sun_runs([shot for *_, shot in skies if np.isfinite(shot.direct)])
    cameras = sorted(recorded.keys() - {"wsiseg"})
    suns = {name: sky_networks.sun_examples(part, 8, rng) for name, part in recorded.items()}
    simulated_suns = sky_networks.sun_examples(runs, 8, rng)
    batches, networks = {}, {}
    for left_out in [*cameras, "all"]:
        sources = [(examples, 32) for name, examples in suns.items() if name != left_out]
        batches[left_out] = [(simulated_suns, 256), *sources]
        networks[left_out] = sky_networks.train_sun(batches[left_out], scaled(3000), rng)
    report("sun networks")

    def direct_share(patch):
        features = torch.from_numpy(sun_features(patch, None, False)[None])
        return torch.sigmoid(networks["all"](features)).item()

    runs = sky_examples.masked_cameras(skies, scaled(1300), direct_share, rng)
    masked = [example for shots in runs for example in sky_examples.cloud_examples(shots, rng)]
    report(f"{len(masked)} masked frames")
    sources = [(masked, 5), (simulated, 6), (plain, 1)]
    clouds = sky_networks.train_clouds([s for s in sources if s[0]], scaled(5200), rng)
    for name in networks:
        sky_networks.export_clouds(clouds, out / name / "clouds.onnx")
    report("cloud network")

    finish_suns(networks, batches, recorded, out, scaled)
    report("sun networks, with the hard cases")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    train(**vars(parser.parse_args()))
