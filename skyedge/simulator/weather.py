"""What is in a simulated sky."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


@dataclass(frozen=True)
class Cumulus:
    """One cloud, placed so that its middle crosses the sun at a chosen time."""

    due_s: float
    radius_m: float = 350
    growth_per_s: float = 0.0
    """Share of its first thickness gained each second: at −1/240 it is gone in 4 minutes."""
    repeats_s: float | None = None


@dataclass(frozen=True)
class Layer:
    """Clouds at one height, in one wind. They form, grow and dissolve at random."""

    cover: float = 0.0
    height_m: float = 1500
    speed_m_s: float = 6
    from_deg: float = 270
    veer_deg_per_s: float = 0.0
    size_m: float = 1000
    """The width of a typical cloud."""
    lifetime_s: float = 1500
    optical_depth: float = 12
    """Of a well-grown cloud; about 1 for a veil."""
    cumuli: tuple[Cumulus, ...] = ()
    raggedness: float = 0.0
    """Fine, quickly changing detail: 0 for smooth outlines, 1 for torn ones."""
    streak: float = 1.0
    """How many times longer than wide the clouds are, along the wind."""
    tallness: float = 0.0
    """How far the tops stand above the base, as a share of its height."""
    brightness: float = 1.0
    silver_lining: float = 0.0
    """How strongly thin cloud shines close to the sun, beyond the usual aureole. Water droplets
    give about 100."""
    relief: float = 0.0
    """How much brighter one side of each cloud is than the other."""

    @classmethod
    def random(cls, rng: np.random.Generator, cover: float, *, veil: bool = False) -> Self:
        """From slow, high cloud to scud that moves 0.04 of its height in a second."""
        height_m = log_uniform(rng, *((3000, 8000) if veil else (500, 2500)))
        return cls(
            cover=cover,
            height_m=height_m,
            speed_m_s=height_m * log_uniform(rng, 0.001, 0.006 if veil else 0.04),
            from_deg=rng.uniform(0, 360),
            veer_deg_per_s=rng.normal(0, 0.006),
            size_m=height_m * log_uniform(rng, 0.3, 1.6),
            lifetime_s=log_uniform(rng, 500, 3000),
            optical_depth=log_uniform(rng, *((0.4, 2.5) if veil else (2, 25))),
            raggedness=max(rng.uniform(-0.2, 1.2), 0),
            streak=rng.uniform(1, 4 if veil else 1.5),
            brightness=log_uniform(rng, 0.7, 2.8),
            silver_lining=log_uniform(rng, 5, 150),
            relief=rng.uniform(0, 1),
        )

    def with_lone_cumuli(self, rng: np.random.Generator) -> Self:
        """Round and alone in a clear sky, such a cloud is easily taken for a ghost of the lens."""
        cumuli = tuple(
            Cumulus(
                due_s=rng.uniform(100, 700),
                radius_m=self.height_m * rng.uniform(0.12, 0.35),
                growth_per_s=rng.choice((0, 0, rng.uniform(-1 / 300, 1 / 600))),
                repeats_s=rng.uniform(600, 1500),
            )
            for _ in range(rng.integers(1, 3))
        )
        speed_m_s, depth = self.height_m * rng.uniform(0.002, 0.007), rng.uniform(8, 25)
        return replace(
            self, cumuli=cumuli, speed_m_s=speed_m_s, veer_deg_per_s=0, optical_depth=depth
        )

    def drift_m(self, elapsed_s: float) -> tuple[float, float]:
        """How far east and north the wind has carried the layer."""
        half_turn = math.radians(self.veer_deg_per_s * elapsed_s) / 2
        chord_m = self.speed_m_s * elapsed_s * (math.sin(half_turn) / half_turn if half_turn else 1)
        source = math.radians(self.from_deg) + half_turn
        return -chord_m * math.sin(source), -chord_m * math.cos(source)


@dataclass(frozen=True)
class Weather:
    """Layers of cloud, the highest first."""

    layers: tuple[Layer, ...] = ()
    turbidity: float = 1.0
    """Haze whitens the clear sky, most of all around the sun and at the horizon."""

    @classmethod
    def clear(cls) -> Self:
        return cls()

    @classmethod
    def cumulus(
        cls, cover: float = 0.3, height_m: float = 1500, speed_m_s: float = 6, from_deg: float = 270
    ) -> Self:
        return cls((Layer(cover, height_m, speed_m_s, from_deg),))

    @classmethod
    def overcast(cls) -> Self:
        return cls((Layer(cover=0.9999, height_m=900, optical_depth=25),))

    @classmethod
    def fast_low_cloud(cls, speed_m_s: float = 18) -> Self:
        """By default it moves most of its own height between frames that are 30 s apart."""
        scud = Layer(0.45, 600, speed_m_s, 170, size_m=700, lifetime_s=900, raggedness=0.6)
        return cls((scud,))

    @classmethod
    def veil(cls, optical_depth: float = 1.0) -> Self:
        """Streaks of cirrus over most of the sky, which dim the sun and do not hide it."""
        cirrus = Layer(0.9, 7000, 20, size_m=4000, optical_depth=optical_depth, streak=3)
        return cls((cirrus,))

    @classmethod
    def random(cls, rng: np.random.Generator) -> Self:
        """Mostly broken cloud; else clear, overcast, veiled, in two layers, or a few cumuli."""
        covers = 0.0, 0.9999, rng.uniform(0.05, 0.9), log_uniform(rng, 0.005, 0.08)
        cover = covers[rng.choice(4, p=(0.27, 0.16, 0.5, 0.07))]
        veil = Layer.random(rng, rng.uniform(0.2, 0.98), veil=True)
        low = Layer.random(rng, cover)
        if cover > 0.9 and rng.random() < 0.6:
            low = replace(low, size_m=12 * low.height_m, raggedness=0, relief=0)  # even stratus
        if rng.random() < (0.5 if cover == 0 else 0.15):
            low = replace(
                low, raggedness=0, silver_lining=0, relief=0, brightness=rng.uniform(0.8, 1.4)
            )
        if cover == 0 and rng.random() < 0.6:
            low = low.with_lone_cumuli(rng)
        layers = (veil,) * (rng.random() < 0.2) + (low,) * bool(cover or low.cumuli)
        return cls(layers, turbidity=log_uniform(rng, 0.4, 2.5))

    @classmethod
    def demo(cls) -> Self:
        """A shadow soon after the start, two every nine minutes, and a cloud that dissolves."""
        cumuli = (
            Cumulus(due_s=115, radius_m=450, repeats_s=540),
            Cumulus(due_s=270, radius_m=260, growth_per_s=-1 / 200, repeats_s=540),
            Cumulus(due_s=420, radius_m=300, growth_per_s=1 / 600, repeats_s=540),
        )
        return cls((Layer(speed_m_s=10, from_deg=250, optical_depth=25, cumuli=cumuli),))
