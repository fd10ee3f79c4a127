"""The ONNX file of a `vmd-rnn` model."""

import json
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from skyedge.errors import UserError
from skyedge.onnx_files import open_onnx
from skyedge.records import Floats
from skyedge.shipped import shipped_folder

FILE_NAME = "vmd-rnn.onnx"
FORMAT_VERSION = 1
_REMEDY = "make one with `skyedge train vmd-rnn`, or remove `model` from [outlook]"


@dataclass(frozen=True)
class Columns:
    """The names of the weather columns that a model reads, besides any forecast of sunlight."""

    weather: tuple[str, ...] = ()
    forecasts: tuple[str, ...] = ()

    def metadata(self) -> str:
        return json.dumps({"version": FORMAT_VERSION, **asdict(self)})


class RnnModel:
    def __init__(self, path: Path) -> None:
        try:
            self._session, text = open_onnx(path)
            facts = json.loads(text)
            version = facts["version"]
            if version == FORMAT_VERSION:
                self.columns = Columns(tuple(facts["weather"]), tuple(facts["forecasts"]))
        except Exception:  # onnxruntime's errors have no common base.
            raise UserError(f"{path} is not a readable vmd-rnn model; {_REMEDY}.") from None
        if version != FORMAT_VERSION:
            raise UserError(f"{path} is from another version of skyedge; {_REMEDY}.")

    def run(self, inputs: dict[str, Floats]) -> Floats:
        """The clear-sky index (windows, hours ahead)."""
        return np.asarray(self._session.run(None, inputs)[0], float)


def load_model(folder: Path | None) -> RnnModel:
    """The model in `folder`, or the shipped one. It is read again when its file changes."""
    path = (folder or shipped_folder("models") / "vmd-rnn") / FILE_NAME
    if not path.is_file():
        raise UserError(f"There is no {path}; {_REMEDY}.")
    return _cached_model(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=1)
def _cached_model(path: Path, modified_ns: int) -> RnnModel:
    return RnnModel(path)
