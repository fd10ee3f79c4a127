"""Examples for the cloud and sun networks: simulated skies, WSISEG's masks, and recordings."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import cv2
import numpy as np
import pandas as pd

from benchmarks.recordings import Labels, views_of
from skyedge.config import Settings, load_settings
from skyedge.records import GAMMA
from skyedge.simulator.camera import CameraModel
from skyedge.simulator.optics import IDEAL, Flare, Optics, ToneCurve
from skyedge.simulator.sky import SimulatedSky
from skyedge.simulator.weather import Cumulus, Layer, Weather
from skyedge.sky.background import ClearSkyBackground, sky_terms
from skyedge.sky.calibration.circle import find_circle
from skyedge.sky.calibration.sun import find_sun
from skyedge.sky.calibration.thumbnail import Thumbnail
from skyedge.sky.lens import Lens
from skyedge.sky.light import Geometry, cloud_inputs, measure_light
from skyedge.sky.plane import unit_vectors
from skyedge.sky.shadow_band import ShadowBand
from skyedge.sky.sun_patch import RADII_DEG, SunPatch, SunRings
from skyedge.sky.view import VIEW_PX, View, halved
from skyedge.solar.ephemeris import Ephemeris, SunPosition
from skyedge.solar.plant import plant_power_w

SITE = Settings(site={"latitude": 30, "longitude": 0, "timezone": "UTC", "altitude_m": 0}).site
NOON = datetime(2025, 6, 21, 12, tzinfo=UTC)
SIDE_PX = VIEW_PX // 2
# In WSISEG's masks.
CLOUD, UNDEFINED = 255, 0
# The optical depth at which people begin to call a veil a cloud.
VISIBLE_DEPTH = 0.25
# Model-labelled from contact sheets: days of `stanford-pv` with no cloud, and with nothing else.
CLEAR_DAYS = "2017-05-20", "2017-07-06", "2017-10-07", "2017-11-01", "2018-02-17"
# With the hour of local standard time until which they were overcast.
OVERCAST_DAYS = {"2018-01-07": 24, "2017-05-24": 8.5, "2017-11-04": 10}
# That plant's power over its clear-sky model, in deep shade and in open sun.
SHADE_RATIO, SUN_RATIO = 0.27, 0.98


@dataclass
class Shot:
    """One frame's view, and the truth that is known of it."""

    epoch_s: float
    image: np.ndarray
    view: View
    sun: SunPosition
    direct: float
    band: bool = False
    truth: np.ndarray | None = None
    """(4, height, width) of the half-size view, as in `Segmentation`; NaN where unknown."""

    def patch(self):
        mask = np.full(self.image.shape[:2], 255, np.uint8)
        sky = self.view.in_sky.view(np.uint8)
        patch = SunPatch.of(self.image, mask, sky, SunRings(self.view, self.sun))
        return patch.on_band() if self.band else patch


def cloud_examples(shots, rng):
    """Planes, context and truth of one camera's shots, as its clear sky is learned from them."""
    background, band = ClearSkyBackground(), ShadowBand()
    # A background that took cloud for clear sky must not keep the network from seeing it.
    mistaken = rng.uniform(0.5, 1) * (rng.random() < 0.2)
    for shot in shots:
        half = shot.view.half
        usable = half.in_sky.astype(np.float32)
        if shot.band:
            usable *= band.open_sky(half, halved(np.float32(shot.image[..., 1])), shot.sun)
        if rng.random() < 0.25:
            usable *= ~(shot.truth[2] > 0.5)
        from_sun_deg = half.degrees_from(unit_vectors(shot.sun.zenith_deg, shot.sun.azimuth_deg))
        where, light = Geometry(from_sun_deg, half.up, usable), measure_light(shot.image, usable)
        direct = float(np.clip(shot.direct + rng.normal(0, 0.15), 0, 1))
        terms = sky_terms(where, direct)
        # A white balance that has jumped must not blind the network for good.
        slip = rng.normal(0, 0.12 if rng.random() < 0.12 else 0.015, (3, 1, 1)).astype(np.float32)
        known = background.known * rng.choice((0, 0.4, 1, 1, 1))
        planes, context = cloud_inputs(light, where, background.tones(terms) + slip, known, direct)
        truth = np.where(usable > 0.5, shot.truth, np.nan)
        yield _square(planes, 0), context, _square(truth, np.nan)
        cloud, _, solid, drop = np.nan_to_num(shot.truth, nan=0)
        clear = usable * np.isfinite(shot.truth[0]) * (1 - solid) * (1 - drop)
        clear *= 1 - cloud * (1 - mistaken)
        background.learn(terms, light, clear.astype(np.float32), max(direct, mistaken), 120)


def _square(fields, fill):
    square = np.full((len(fields), SIDE_PX, SIDE_PX), fill, np.float16)
    square[:, : fields.shape[1], : fields.shape[2]] = fields
    return square


def _random_view(lens, sun, rng):
    """All of a simulated picture, or the part that a narrower camera would show."""
    box = np.array([0, 0, VIEW_PX, VIEW_PX])
    if rng.random() < 0.3:
        sides = np.array([1, 0.75]) * rng.uniform(0.6, 1) * VIEW_PX
        sun_px = np.array(lens.to_pixel(sun.zenith_deg, sun.azimuth_deg))
        corner = np.clip((VIEW_PX - sides) / 2, sun_px + 8 - sides, sun_px - 8)
        corner = corner.clip(0, VIEW_PX - sides)
        box = np.concatenate([corner, corner + sides]).astype(int)
    return View(lens, tuple(box.tolist()), rng.choice((70, 80, 80, 86, 90, 90, 95)))


def _misplaced(sun, rng):
    """As a lens that is still being learned places it."""
    down, across = rng.normal(0, rng.choice((0.3, 0.8, 1.8)), 2)
    across /= np.sin(np.radians(sun.zenith_deg))
    return SunPosition(sun.zenith_deg + down, sun.azimuth_deg + across)


def simulated_cameras(count, rng):
    """For each of many random cameras, eight shots of two random skies."""
    ephemeris = Ephemeris(SITE)
    skies = [
        SimulatedSky(ephemeris, NOON, Weather.random(rng), seed=seed, size_px=VIEW_PX)
        for seed in range(count // 5 + 1)
    ]
    for _ in range(count):
        camera = CameraModel(Optics.random(rng) if rng.random() < 0.9 else IDEAL, VIEW_PX, rng)
        start = NOON + timedelta(hours=rng.uniform(-5.4, 5))
        view, shots = _random_view(camera.lens, ephemeris.position(start), rng), []
        for sky in rng.choice(skies, 2):
            sky.camera = camera
            times = [start + timedelta(seconds=s) for s in rng.uniform(0, 1200, 12)]
            # The sun at a cloud's edge is the hard case, and a rare one.
            times.sort(key=lambda time: abs(sky.direct_share(time) - 0.5) + 0.5 * rng.random())
            for time in rng.permutation(times[:4]):
                frame, depth = sky.frame_and_depth(time)
                open_sky = np.where((camera.solid < 0.2) & (camera.rays[..., 2] > 0.12), 1, np.nan)
                cloud = np.clip(depth / VISIBLE_DEPTH - 0.5, 0, 1)
                fields = cloud * open_sky, -np.expm1(-depth) * open_sky, camera.solid, camera.drops
                truth = [view.half.shrink(np.float32(field), 1) for field in fields]
                shot = Shot(
                    60.0 * len(shots),
                    view.shrink(frame.image, 1),
                    view,
                    _misplaced(ephemeris.position(time), rng),
                    sky.direct_share(time),
                    camera.optics.shadow_band,
                    np.array(truth),
                )
                shots.append(shot)
        yield shots


def image_and_mask(path):
    (mask_path,) = (path.parents[1] / "masks").glob(f"{path.stem}*")
    return cv2.imread(str(path)), cv2.imread(str(mask_path), cv2.IMREAD_GRAYSCALE)


def lens_and_sun(image):
    """WSISEG's images have no time or site, so the brightest spot stands for the sun."""
    height, width = image.shape[:2]
    thumbnail = Thumbnail.of(cv2.normalize(image, None, 255, 0, cv2.NORM_INF), 1)
    *center_px, radius_px = find_circle(thumbnail) or (width / 2, height / 2, height / 2)
    lens, spot = Lens(tuple(center_px), px_per_deg=radius_px / 90), find_sun(thumbnail)
    return lens, SunPosition(*map(float, lens.to_sky(spot.x_px, spot.y_px)))


def masked_skies(folder):
    """Each of WSISEG's images with its cloud, and as a shot whose sun is known if the mask tells.

    The masks leave a visible sun undefined.
    """
    for number, path in enumerate(sorted((folder / "images").iterdir())):
        image, mask = image_and_mask(path)
        lens, sun = lens_and_sun(image)
        view = View(lens, (0, 0, *image.shape[1::-1]), 80)
        cloud = np.where(mask == UNDEFINED, np.nan, mask == CLOUD).astype(np.float32)
        rings = SunRings(view, sun).of(view.shrink(cloud, 1))
        shows, beside = np.isnan(rings[:3]).any(), rings[(RADII_DEG > 3) & (RADII_DEG < 15)]
        is_open = shows and (beside < 0.5).sum() > 5 * (beside > 0.5).sum() + 20
        direct = 1 if is_open else 0 if rings[:8].min() > 0.5 else np.nan
        yield image, cloud, Shot(60.0 * number, view.shrink(image, 1), view, sun, direct)


def masked_cameras(masked, count, direct_share, rng):
    """`masked_skies`, four at a time, as random cameras would have photographed them."""
    skies = [
        (image, cloud, shot.view.lens, shot.sun, direct_share(shot.patch()))
        for image, cloud, shot in masked
    ]
    for _ in range(count):
        optics = replace(Optics.random(rng), black_sun=False)
        optics = replace(optics, auto_exposure=optics.auto_exposure * bool(optics.sunward_gain))
        if not optics.sunward_gain and rng.random() < 0.7:
            optics = Optics(optics.tone, Flare(core=0, tail=0), noise_levels=rng.uniform(0.3, 1.5))
            optics = replace(optics, tone=ToneCurve()) if rng.random() < 0.3 else optics
        camera, shots = CameraModel(optics, VIEW_PX, rng), []
        for number in rng.integers(len(skies), size=4):
            shots.append(_photographed(camera, *skies[number], rng))
        view = _random_view(camera.lens, shots[0].sun, rng)
        for shot in shots:
            shot.image, shot.view = view.shrink(shot.image, 1), view
            shot.truth = np.array([view.half.shrink(field, 1) for field in shot.truth])
        yield shots


def _photographed(camera, image, cloud, lens, sun, direct, rng):
    turn_deg, zoom = rng.uniform(0, 360), camera.lens.px_per_deg / lens.px_per_deg
    warp = cv2.getRotationMatrix2D(lens.center_px, turn_deg, zoom)
    warp[:, 2] += np.subtract(camera.lens.center_px, lens.center_px)
    sun_px = warp @ np.append(lens.to_pixel(sun.zenith_deg, sun.azimuth_deg), 1)
    sun, size = SunPosition(*map(float, camera.lens.to_sky(*sun_px))), (VIEW_PX, VIEW_PX)
    if rng.random() < 0.3:
        image = cv2.blur(image, (3, 3))
    light = (cv2.warpAffine(image, warp, size).astype(np.float32) / 255) ** GAMMA
    # What saturated that camera was brighter still.
    light *= 1 + 4 * np.clip(8 * light.min(axis=2, keepdims=True) - 7, 0, 1)
    image = camera.photograph(light, sun, camera.degrees_from(sun), direct, 1, rng)
    cloud = cv2.warpAffine(cloud, warp, size, borderValue=np.nan)
    solid = np.where(np.isfinite(cloud) | (camera.solid > 0.5), camera.solid, np.nan)
    cloud[camera.solid > 0.2] = np.nan
    # A clear pixel takes no sun; how much a cloud takes, the masks do not say.
    truth = np.float32([cloud, np.where(cloud == 0, 0, np.nan), solid, camera.drops])
    return Shot(0, image, None, sun, direct, camera.optics.shadow_band, truth)


def recorded_shots(folder):
    """The frames in which the sun is placed, with its share by sun.csv or by a plant's power."""
    settings = load_settings(folder / "skyedge.toml")
    shots = [
        Shot(epoch_s, image, view, sun, np.nan, settings.lens.shadow_band)
        for epoch_s, image, view, sun in views_of(settings)
    ]
    times_s = np.array([shot.epoch_s for shot in shots])
    if (folder / "sun.csv").exists():
        shares = Labels.read(folder / "sun.csv").at(times_s, 1.4)
    else:
        table = pd.read_csv(folder / "power.csv").dropna()
        read_s = [time.timestamp() for time in pd.to_datetime(table.time, utc=True)]
        sky = Ephemeris(settings.site).at(times_s)
        clear_w = plant_power_w(settings.plant, sky, np.ones(len(shots)))
        ratios = 1000 * np.interp(times_s, read_s, table.iloc[:, 1]) / (clear_w + 1)
        shares = np.interp(ratios, (SHADE_RATIO, SUN_RATIO), (0, 1))
        shares[clear_w < 0.2 * settings.plant.peak_w] = np.nan
    return [replace(s, direct=d) for s, d in zip(shots, shares, strict=True) if np.isfinite(d)]


def plain_days(shots, count, rng):
    """Runs of four shots of a wholly clear or overcast day, in other tones."""
    days = {}
    for shot in shots:
        local = datetime.fromtimestamp(shot.epoch_s - 8 * 3600, UTC)
        day, hour = f"{local:%F}", local.hour + local.minute / 60
        if (day in CLEAR_DAYS and shot.direct > 0.8) or hour < OVERCAST_DAYS.get(day, 0):
            days.setdefault(day, []).append(shot)
    for day in rng.choice([day for day in days if len(days[day]) > 4], count):
        start, gains = rng.integers(len(days[day]) - 4), np.exp(rng.normal(-0.1, 0.12, 3))
        run = []
        for shot in days[day][start : start + 4]:
            sky = np.where(shot.view.half.up > 0.4, 1, np.nan)
            cloud = sky * (day in OVERCAST_DAYS)
            image = cv2.transform(shot.image, np.diag(gains))
            run.append(
                replace(shot, image=image, truth=np.float32([cloud, cloud, 0 * sky, np.nan * sky]))
            )
        yield run


def hard_suns(count, rng):
    """For each of many cameras: a lone cloud that crosses the sun, a veil, or a hazy clear sky."""
    for seed in range(count):
        weather, seconds = (_lone_cloud, _veil, _lone_cloud, _haze)[seed % 4](rng)
        optics = Optics.random(rng) if rng.random() < 0.8 else IDEAL
        ephemeris, start = Ephemeris(SITE), NOON + timedelta(hours=rng.uniform(-5.7, 5))
        sky = SimulatedSky(ephemeris, start, weather, seed=seed, size_px=VIEW_PX, optics=optics)
        view, shots = _random_view(sky.camera.lens, ephemeris.position(start), rng), []
        for second in seconds:
            time = start + timedelta(seconds=second)
            image, direct = view.shrink(sky.frame(time).image, 1), sky.direct_share(time)
            sun = _misplaced(ephemeris.position(time), rng)
            shots.append(Shot(second, image, view, sun, direct, optics.shadow_band))
        yield shots


def _lone_cloud(rng):
    layer = (Layer.random(rng, 0) if rng.random() < 0.6 else Layer()).with_lone_cumuli(rng)
    cumulus = Cumulus(due_s=600, radius_m=layer.cumuli[0].radius_m)
    passing_s = cumulus.radius_m / layer.speed_m_s * np.sort(rng.uniform(-1.4, 1.4, 6))
    return Weather((replace(layer, cumuli=(cumulus,)),)), (0, 100, *(cumulus.due_s + passing_s))


def _veil(rng):
    layer = replace(Layer.random(rng, 0.99, veil=True), optical_depth=rng.uniform(1, 5))
    return Weather((layer,)), range(0, 800, 100)


def _haze(rng):
    return Weather(turbidity=rng.uniform(1, 2.5)), range(0, 400, 100)
