"""A saved image model at work. Of the learning libraries it needs onnxruntime alone."""

import json
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from skyedge.config import Settings
from skyedge.errors import UserError
from skyedge.image_models.description import FORMAT_VERSION, Description
from skyedge.image_models.inputs import LOOK_BACK_FRAMES, Viewer, Window, as_inputs
from skyedge.onnx_files import open_onnx
from skyedge.records import Floats, Frame, Point
from skyedge.sky.calibration.prior import given_lens
from skyedge.solar.ephemeris import Ephemeris, SunPosition

FILE_NAME = "image.onnx"
TRIAL_PX = 200
_REMEDY = "make one with `skyedge train image`"


class Estimator:
    """Gives the power or irradiance for frames that come in time order."""

    def __init__(self, folder: Path, settings: Settings, ephemeris: Ephemeris) -> None:
        path = folder / FILE_NAME
        try:
            if not path.is_file():
                raise FileNotFoundError
            self._session, text = open_onnx(path)
            version = json.loads(text)["version"]
            if version == FORMAT_VERSION:
                self.description = Description.model_validate_json(text)
                self._try_out()
        except FileNotFoundError:
            raise UserError(f"There is no {path}; name a model's folder, or {_REMEDY}.") from None
        except OSError as error:
            raise UserError(f"Cannot read {path} ({error.strerror}); check its rights.") from None
        except Exception:  # onnxruntime's errors have no common base.
            raise UserError(f"{path} is not a readable image model; {_REMEDY}.") from None
        if version != FORMAT_VERSION:
            raise UserError(f"{path} is from a newer skyedge; upgrade, or {_REMEDY}.")
        self._ephemeris = ephemeris
        self._viewer = Viewer(
            self.description.method,
            self.description.optics,
            looks_back=self.description.horizon_s > 0,
            lens=given_lens(settings.lens),
        )

    def estimate(self, frame: Frame) -> float | None:
        """W or W/m² at the frame's time plus the model's horizon; None if it cannot be told."""
        description, sun = self.description, self._ephemeris.position(frame.time)
        window = self._viewer.see(frame, sun) if sun.zenith_deg < 90 else None
        then = self._ephemeris.at(np.array([frame.time.timestamp() + description.horizon_s]))
        if then.zenith_deg[0] >= 90:
            return 0.0
        if window is None:
            return None
        return float(description.values(self._run(window), then)[0])

    def misses_sun_deg(self, frame: Frame, sun_px: Point) -> float:
        """How far from that pixel the model looks for the sun; 0 if it does not look for it."""
        if (lens := self._viewer.lens_for(frame)) is None:
            return 0.0
        sun = self._ephemeris.position(frame.time)
        x_px, y_px = lens.to_pixel(sun.zenith_deg, sun.azimuth_deg)
        return float(np.hypot(x_px - sun_px[0], y_px - sun_px[1]) / lens.px_per_deg)

    def _run(self, window: Window) -> Floats:
        inputs = {self._session.get_inputs()[0].name: as_inputs(self.description.method, [window])}
        return np.asarray(self._session.run(None, inputs)[0], float).ravel()

    def _try_out(self) -> None:
        """A graph that does not fit its description should fail now, not at the first frame."""
        description = self.description
        width, height = description.optics.size_px
        grey = np.full((round(TRIAL_PX * height / width), TRIAL_PX, 3), 128, np.uint8)
        viewer = Viewer(description.method, description.optics, looks_back=False)
        window = viewer.see(Frame(datetime.fromtimestamp(0, UTC), grey), SunPosition(0, 0)) or []
        self._run([*window] * (LOOK_BACK_FRAMES if description.horizon_s else 1))
