"""The cloud and sun networks in PyTorch: their layers, training and export."""

import io
import warnings
from dataclasses import replace
from itertools import pairwise

import numpy as np
import onnx
import torch
from torch import nn
from torch.nn import functional

from skyedge.onnx_files import METADATA_KEY
from skyedge.sky.networks import FORMAT
from skyedge.sky.solar_disk import SUNNY, SolarDisk
from skyedge.sky.sun_patch import RADII_DEG, SPOKES, sun_features

# Of cloud, opacity, solid and drop in the loss.
HEAD_WEIGHTS = torch.tensor([1, 0.4, 0.7, 1.5])
# Cloud that covers less of a picture than this weighs more, up to so many times.
LONE_SHARE, MOST_RARITY = 0.08, 8
_OFFSETS_DEG = RADII_DEG[:, None] * np.exp(2j * np.pi * np.arange(SPOKES) / SPOKES)


def block(inputs, outputs, size=3, stride=1, dilation=1):
    padding = dilation * (size // 2)
    convolution = nn.Conv2d(inputs, outputs, size, stride, padding, dilation, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU())


def doubled(features):
    return functional.interpolate(features, scale_factor=2.0)


class CloudNetwork(nn.Module):
    """A U-Net whose every level is also told about the picture as a whole."""

    def __init__(self):
        super().__init__()
        self.fine = block(12, 16, 1)
        self.middle = block(16, 16, 3, 2)
        self.coarse = nn.Sequential(block(16, 24, 3, 2), block(24, 24))
        self.wide = nn.Sequential(block(24, 32, 3, 2), block(32, 32, dilation=2))
        self.whole = nn.Sequential(nn.Linear(32 + 32 + 16 + 6, 64), nn.ReLU(), nn.Linear(64, 64))
        self.up_wide = nn.Sequential(block(32, 32, dilation=2), block(32, 24, 1))
        self.up_coarse = nn.Sequential(block(24, 24), nn.Conv2d(24, 16, 1))
        self.up_middle = nn.Sequential(block(16, 16, 1), nn.Conv2d(16, 16, 1))
        self.heads = nn.Sequential(nn.Conv2d(16, 8, 1), nn.ReLU(), nn.Conv2d(8, 4, 1))

    def forward(self, planes, context):
        fine = self.fine(planes)
        middle = self.middle(fine)
        coarse = self.coarse(middle)
        wide = self.wide(coarse)
        usable = functional.avg_pool2d(planes[:, 11:], 8)
        means = [
            (part * usable).mean((2, 3)) / (usable.mean((2, 3)) + 0.01)
            for part in (wide, functional.avg_pool2d(middle, 4))
        ]
        whole = self.whole(torch.cat([*means, wide.amax((2, 3)) / 3, context], 1))[..., None, None]
        up = self.up_wide(wide + whole[:, :32])
        up = self.up_coarse(coarse + doubled(up))
        up = self.up_middle(middle + doubled(up) + whole[:, 32:48])
        return self.heads(functional.relu(fine + doubled(up + whole[:, 48:])))


def perceptron(*widths):
    layers = []
    for inputs, outputs in pairwise(widths):
        layers += [nn.Linear(inputs, outputs), nn.ReLU(), nn.Dropout(0.15)]
    return nn.Sequential(*layers, nn.Linear(widths[-1], 1))


class SunNetwork(nn.Module):
    """A spot on a shadow band has nothing in common with the open sun, so each has its own part."""

    def __init__(self, features):
        super().__init__()
        self.features = features
        self.open, self.band = perceptron(features, 128, 64), perceptron(features, 16)

    def forward(self, features):
        return torch.where(features[:, :1] > 0.5, self.band(features), self.open(features))[:, 0]


def fit(network, loss_of_a_batch, steps, rate, decay=0.02):
    optimiser = torch.optim.AdamW(network.parameters(), rate, weight_decay=decay)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, steps, pct_start=0.1)
    network.train()
    for _ in range(steps):
        optimiser.zero_grad()
        loss_of_a_batch().backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1)
        optimiser.step()
        schedule.step()
    return network.eval()


def train_clouds(sources, steps, rng):
    """`sources` pairs lists of `cloud_examples` with how many of each a batch holds."""
    network = CloudNetwork().to(memory_format=torch.channels_last)

    def loss():
        batch = [
            examples[n] for examples, k in sources for n in rng.integers(len(examples), size=k)
        ]
        planes, context, truth = (
            torch.from_numpy(np.array(part)) for part in zip(*batch, strict=True)
        )
        if rng.random() < 0.5:
            planes, truth = planes.transpose(2, 3), truth.transpose(2, 3)
        axes = [axis for axis in (2, 3) if rng.random() < 0.5]
        planes = planes.flip(axes).contiguous(memory_format=torch.channels_last).float()
        truth = truth.flip(axes).contiguous(memory_format=torch.channels_last).float()
        # What happens near the sun is what the forecast is made of.
        weight = truth.isfinite() * HEAD_WEIGHTS[:, None, None] * (0.6 + planes[:, 9:10])
        # A lone cloud has few pixels, and is the one that must not be missed.
        cloud = truth[:, :1].nan_to_num()
        rarity = (LONE_SHARE / cloud.mean((2, 3), keepdim=True).clamp(min=1e-6)).clamp(
            1, MOST_RARITY
        )
        weight = weight * (1 + (rarity - 1) * cloud)
        logits = network(planes, context)
        return functional.binary_cross_entropy_with_logits(logits, truth.nan_to_num(), weight)

    return fit(network, loss, steps, 8e-3)


def sun_examples(runs, copies, rng, least_sunny=SUNNY):
    """Features and shares. A run is one camera's (epoch_s, patch, direct, band) within an hour.

    Frames with more sun than `least_sunny` are taken for the camera's open sun.
    """
    features, shares = [], []
    for run in filter(None, runs * copies):
        tone, disk = _random_tone(rng), SolarDisk()
        shown = _OFFSETS_DEG.real * rng.choice((-1, 1)) < rng.uniform(2, 100)
        patches = [replace(tone(patch), in_view=patch.in_view & shown) for _, patch, *_ in run]
        if rng.random() < 0.2:
            first, blemish = rng.integers(len(run)), _random_blemish(rng)
            patches[first:] = map(blemish, patches[first:])
        drift = _random_tone(rng, 0.3) if rng.random() < 0.3 else lambda patch: patch
        for number, (epoch_s, _, direct, band) in enumerate(run):
            sunny = disk.sunny(epoch_s) if rng.random() < 0.8 else None
            features.append(sun_features(drift(patches[number]), sunny, band))
            shares.append(direct)
            if direct + rng.normal(0, 0.1) > least_sunny:
                disk.learn(epoch_s, patches[number])
    return torch.from_numpy(np.array(features)), torch.tensor(shares, dtype=torch.float32)


def _random_tone(rng, strength=1.0):
    """Another exposure, colour and tone curve, as far as a developed picture can be given one."""
    gains = np.exp(strength * (rng.normal(0, 0.07, 3) + rng.uniform(-0.15, 0.55)))
    power = np.exp(strength * rng.normal(0, 0.15))
    top = rng.uniform(0.3, 1) if strength == 1 and rng.random() < 0.15 else 1

    def curve(levels, gain):
        return np.float32(top * np.minimum(gain * levels, 1) ** power)

    return lambda patch: replace(
        patch,
        levels=curve(patch.levels, gains),
        sky_levels=curve(patch.sky_levels, gains),
        peak=float(curve(patch.peak, gains).mean()),
    )


def _random_blemish(rng):
    """A drop at the sun's rim, or a wire across it."""
    offsets_deg = _OFFSETS_DEG * np.exp(2j * np.pi * rng.random())
    if rng.random() < 0.6:
        radius_deg, grey = rng.uniform(2, 5), rng.uniform(0.45, 0.9)
        inside_deg = radius_deg - np.abs(offsets_deg - radius_deg - rng.uniform(-2.5, 2))
    else:
        grey = rng.uniform(0.1, 0.8)
        inside_deg = rng.uniform(0.3, 1) - np.abs(offsets_deg.real - rng.uniform(0, 3))
    covered = np.float32(np.clip(0.5 + 0.7 * inside_deg, 0, 1))[..., None]
    return lambda patch: replace(
        patch, levels=patch.levels + covered * (grey * patch.levels[:6].mean() - patch.levels)
    )


def train_sun(sources, steps, rng, network=None):
    """`sources` pairs results of `sun_examples` with how many of each a batch holds."""
    network = network or SunNetwork(sources[0][0][0].shape[1])

    def loss():
        picks = [(x, y, rng.integers(len(y), size=count)) for (x, y), count in sources]
        features = torch.cat([x[rows] for x, _, rows in picks])
        shares = torch.cat([y[rows] for _, y, rows in picks])
        return functional.binary_cross_entropy_with_logits(network(features), shares)

    return fit(network, loss, steps, 3e-3, decay=0.1)


class _Chances(nn.Module):
    def __init__(self, network):
        super().__init__()
        self.network = network

    def forward(self, *inputs):
        return torch.sigmoid(self.network(*inputs))


def export(network, examples, free_axes, path):
    """`examples` and `free_axes` are by the inputs' names."""
    exported = io.BytesIO()
    with warnings.catch_warnings():
        # The tracing exporter is deprecated, but its successor needs one more package.
        warnings.simplefilter("ignore")
        torch.onnx.export(
            _Chances(network).eval(),
            tuple(examples.values()),
            exported,
            input_names=list(examples),
            dynamic_axes=free_axes,
            opset_version=17,
            dynamo=False,
        )
    model = onnx.load_from_string(exported.getvalue())
    onnx.helper.set_model_props(model, {METADATA_KEY: FORMAT})
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(model.SerializeToString())


def export_clouds(network, path):
    examples = {"planes": torch.zeros(1, 12, 128, 128), "context": torch.zeros(1, 6)}
    export(network, examples, {"planes": {2: "height", 3: "width"}}, path)


def export_sun(network, path):
    examples = {"features": torch.zeros(2, network.features)}
    export(network, examples, {"features": {0: "rows"}}, path)
