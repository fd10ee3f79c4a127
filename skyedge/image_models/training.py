"""Fits an image model with scikit-learn, and turns it into ONNX."""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from skl2onnx import to_onnx
from sklearn.decomposition import TruncatedSVD
from sklearn.ensemble import ExtraTreesRegressor, RandomForestRegressor
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline

from skyedge.config import Settings
from skyedge.image_models.description import Description, ImageMethod
from skyedge.image_models.examples import FEWEST_EXAMPLES, Examples
from skyedge.image_models.inputs import as_inputs
from skyedge.image_models.scaling import fit_scale
from skyedge.onnx_files import METADATA_KEY
from skyedge.records import Floats, Mask
from skyedge.solar.clear_sky import clear_sky
from skyedge.verification.metrics import rmse

# As published.
SVD_COMPONENTS = 20
NEIGHBOURS = 2
FOREST = {"n_estimators": 200, "max_depth": 100, "max_features": "sqrt"}
# The bound on leaves keeps the daemon small, however many frames there are.
RINGS_FOREST = {"n_estimators": 60, "max_features": 0.33, "max_leaf_nodes": 400}
# Hours ahead, a picture says less, and neighbouring frames share one outcome.
RINGS_LEAF, RINGS_LEAF_AHEAD = 3, 20
# A published look-back takes 150 kB, so only this many are in memory at once.
BATCH = 1500
# Old enough for every onnxruntime that skyedge accepts.
OPSETS = {"": 17, "ai.onnx.ml": 3}
HELD_BACK_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Fitted:
    description: Description
    regressor: Any
    width: int
    """Of a row of inputs."""

    def predict(self, settings: Settings, examples: Examples, rows: Mask) -> Floats:
        outputs = _in_batches(self.regressor.predict, examples, rows)
        then_s = examples.issued_s[rows] + examples.horizon_s
        return self.description.values(outputs, clear_sky(settings.site, then_s))

    def as_onnx(self) -> bytes:
        model = to_onnx(self.regressor, np.zeros((1, self.width), np.float32), target_opset=OPSETS)
        model.metadata_props.add(key=METADATA_KEY, value=self.description.model_dump_json())
        return bytes(model.SerializeToString())


@dataclass(frozen=True)
class Trial:
    """Errors on the last days, of a model that was fitted to the others."""

    days: int
    rmse: float
    blind_rmse: float
    """Without the picture: the clear-sky curve times the other days' mean index."""


def fit(settings: Settings, examples: Examples, rows: Mask | None = None) -> Fitted:
    """To the chosen rows, or to all."""
    rows = np.ones(len(examples.values), bool) if rows is None else rows
    method, values, scale = examples.method, examples.values[rows], None
    regressor = _regressor(method, ahead=examples.horizon_s > 0)
    if method == "rings":
        sky = clear_sky(settings.site, examples.measured_s[rows])
        scale = fit_scale(examples.quantity, settings.plant, sky, values)
        clear = scale.at(sky)
        # Weighted so that it is the error in watts that is made least.
        regressor.fit(_inputs(examples, rows), values / clear, (clear / clear.max()) ** 2)
    elif examples.horizon_s:
        some = rows & (np.cumsum(rows) % np.ceil(rows.sum() / BATCH) == 0)
        svd = TruncatedSVD(min(SVD_COMPONENTS, int(some.sum())), random_state=0)
        svd.fit(_inputs(examples, some))
        regressor.fit(_in_batches(svd.transform, examples, rows), values)
        regressor = make_pipeline(svd, regressor)
    else:
        regressor.fit(_inputs(examples, rows), values)
    description = Description(
        method=method,
        horizon_s=examples.horizon_s,
        quantity=examples.quantity,
        latitude=settings.site.latitude,
        longitude=settings.site.longitude,
        optics=examples.optics,
        scale=scale,
        days=len(np.unique(examples.days[rows])),
        examples=len(values),
    )
    return Fitted(description, regressor, as_inputs(method, examples.windows[:1]).shape[1])


def try_on_last_days(settings: Settings, examples: Examples) -> Trial | None:
    """None if there are too few days: frames of one day are too alike to test each other."""
    days = np.unique(examples.days)
    count = max(round(HELD_BACK_SHARE * len(days)), 1)
    held = examples.days >= days[-count]
    if (~held).sum() < FEWEST_EXAMPLES:
        return None
    estimates = fit(settings, examples, ~held).predict(settings, examples, held)
    measured = examples.values[held]
    blind = blind_estimates(settings, examples, ~held)[held]
    return Trial(count, rmse(estimates, measured), rmse(blind, measured))


def blind_estimates(settings: Settings, examples: Examples, rows: Mask) -> Floats:
    """For every example: the clear-sky curve, scaled to the mean of the chosen rows."""
    times_s, values = examples.measured_s, examples.values[rows]
    known = clear_sky(settings.site, times_s[rows])
    scale = fit_scale(examples.quantity, settings.plant, known, values)
    clear = scale.at(clear_sky(settings.site, times_s)) - scale.floor
    return np.asarray(clear * values.sum() / max(clear[rows].sum(), 1e-9))


def _regressor(method: ImageMethod, *, ahead: bool) -> Any:
    if method == "knn":
        return KNeighborsRegressor(NEIGHBOURS, algorithm="brute")
    if method == "forest":
        return RandomForestRegressor(**FOREST, random_state=0)
    leaf = RINGS_LEAF_AHEAD if ahead else RINGS_LEAF
    return ExtraTreesRegressor(**RINGS_FOREST, min_samples_leaf=leaf, random_state=0)


def _inputs(examples: Examples, rows: Mask) -> Floats:
    return as_inputs(examples.method, list(compress(examples.windows, rows)))


def _in_batches(apply: Any, examples: Examples, rows: Mask) -> Floats:
    batch_of = (np.cumsum(rows) - 1) // BATCH
    batches = (rows & (batch_of == number) for number in range(batch_of[-1] + 1))
    return np.concatenate([apply(_inputs(examples, batch)) for batch in batches])
