"""Chooses the clear-sky curve that the default model predicts a share of."""

import numpy as np

from skyedge.config.site import PlantSettings
from skyedge.image_models.description import Scale
from skyedge.records import Floats, Quantity
from skyedge.solar.clear_sky import ClearSky
from skyedge.solar.plant import plant_power_w
from skyedge.verification.metrics import pinball

# Of the clear sky's highest value.
FLOOR_SHARE = 0.05
# This share of the readings is taken to lie below the clear-sky curve.
ENVELOPE = 0.8
FACINGS_DEG = [(0, 180)] + [(tilt, way) for tilt in (15, 30, 45) for way in range(0, 360, 20)]


def fit_scale(
    quantity: Quantity, plant: PlantSettings | None, sky: ClearSky, values: Floats
) -> Scale:
    plant = (plant or _likeliest_plant(sky, values)) if quantity == "power" else None
    clear = Scale(plant=plant, floor=0).at(sky)
    return Scale(plant=plant, floor=FLOOR_SHARE * max(float(clear.max()), 1))


def _likeliest_plant(sky: ClearSky, values: Floats) -> PlantSettings:
    """The array whose clear days best trace the top of the readings. Trees mend the rest."""
    fits = []
    for tilt_deg, azimuth_deg in FACINGS_DEG:
        plant = PlantSettings(peak_w=1, tilt_deg=tilt_deg, azimuth_deg=azimuth_deg)
        clear = plant_power_w(plant, sky, 1.0) + 1e-6
        # The size with the least pinball loss is a weighted quantile of the ratios.
        order = np.argsort(values / clear)
        at = order[np.searchsorted(np.cumsum(clear[order]), ENVELOPE * clear.sum())]
        peak_w = max(float(values[at] / clear[at]), 1)
        sized = plant.model_copy(update={"peak_w": peak_w})
        fits.append((pinball(peak_w * clear, values, ENVELOPE), sized))
    return min(fits, key=lambda fit: fit[0])[1]
