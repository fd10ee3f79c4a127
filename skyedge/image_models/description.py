"""What a saved model says about itself: all that is needed to use it on other days' frames."""

from typing import Literal, get_args

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from skyedge.config.site import PlantSettings
from skyedge.records import Floats, Point, Quantity
from skyedge.sky.lens import Lens
from skyedge.solar.clear_sky import ClearSky
from skyedge.solar.plant import plant_power_w

FORMAT_VERSION = 1
ImageMethod = Literal["rings", "knn", "forest"]
METHODS: tuple[ImageMethod, ...] = get_args(ImageMethod)
LONGEST_HORIZON_S = 4 * 3600


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class TrainedCamera(Part):
    """The camera as it stood in training."""

    size_px: Point
    lens: Lens | None = None
    """Only `rings` needs one."""
    mask_png: str | None = None
    """In base 64."""


class Scale(Part):
    """What a model's output is a share of."""

    plant: PlantSettings | None
    """None for irradiance."""
    floor: float = Field(ge=0)
    """Added to the clear sky's value, so that the share stays tame under a low sun."""

    def at(self, sky: ClearSky) -> Floats:
        return (plant_power_w(self.plant, sky, 1.0) if self.plant else sky.ghi) + self.floor


class Description(Part):
    version: int = FORMAT_VERSION
    method: ImageMethod
    horizon_s: float = Field(ge=0, le=LONGEST_HORIZON_S)
    quantity: Quantity
    latitude: float
    longitude: float
    optics: TrainedCamera
    scale: Scale | None
    """None where the model gives W or W/m² outright, as the published ones do."""
    days: int
    examples: int

    def values(self, outputs: Floats, sky: ClearSky) -> Floats:
        """W or W/m², given the clear sky at the times that the outputs are for."""
        plant = self.scale and self.scale.plant
        values = outputs * self.scale.at(sky) if self.scale else outputs
        return np.clip(values, 0, (plant and plant.ac_limit_w) or np.inf)
