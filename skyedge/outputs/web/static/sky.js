// The camera's picture, with what the forecast sees in it.

import { byId, pointList, show, svg } from "./dom.js";
import { secondsBetween, span } from "./format.js";

// Colour alone would not tell them apart for everyone.
const TREND_SIGNS = { growing: "▲", steady: "●", dissolving: "▼" };
const SUN_RING_PX = 11;
const LABEL = { width: 68, height: 20, font: 11.5 };
// More would hide the clouds that they name.
const MOST_LABELS = 3;
// An older picture is dimmed, unless a forecast still rests on it.
const OLD_S = 20;

let shownTime = null;

/** Fetches a new picture ahead of drawing, so that it appears together with its marks. */
export async function loadPicture(sky, get) {
  if (!sky || sky.time === shownTime) return;
  const address = URL.createObjectURL(await (await get("page/sky.jpg")).blob());
  const decoded = new Image();
  decoded.src = address;
  await new Promise((done) => (decoded.onload = decoded.onerror = done));
  URL.revokeObjectURL(byId("picture").getAttribute("href"));
  byId("picture").setAttribute("href", address);
  shownTime = sky.time;
}

export function drawSky({ sky, now, state }, clock) {
  const night = state.status === "night";
  byId("sky-card").hidden = night && !sky;
  show("sky-title", night ? "The last picture" : "The sky now");
  const age_s = sky ? secondsBetween(sky.time, now) : Infinity;
  const old = !sky?.marks && age_s > OLD_S && !night;
  byId("sky").classList.toggle("old", old);
  show("sky-note", old && (sky ? `The last picture is ${span(age_s)} old` : "No picture yet"));
  show("sky-time", sky && clock.second(sky.time));
  if (!sky) {
    show("marks");
    return;
  }
  const drawing = byId("sky-drawing");
  byId("sky").style.aspectRatio = `${sky.width} / ${sky.height}`;
  drawing.setAttribute("viewBox", `-0.5 -0.5 ${sky.width} ${sky.height}`);
  byId("picture").setAttribute("width", sky.width);
  byId("picture").setAttribute("height", sky.height);
  // The frame's pixels in one of the screen's.
  const px = Math.max(sky.width / drawing.clientWidth, sky.height / drawing.clientHeight);
  show("marks", ...(sky.marks ? marksOf(sky.marks, px, sky) : []));
}

function marksOf({ sun, strip, wind, clouds }, px, frame) {
  const outlined = clouds.filter(({ outline }) => outline.length > 2);
  return [
    strip.length > 2 && svg("polygon", { class: "strip", points: pointList(strip) }),
    ...outlined.map(({ outline, trend }) => svg("polygon", { class: `cloud ${trend}`, points: pointList(outline) })),
    ...(wind.length === 2 ? arrow(wind, px) : []),
    ...sun.map(([cx, cy]) => svg("circle", { class: "sun", cx, cy, r: SUN_RING_PX * px })),
    ...labels(outlined, sun, px, frame),
  ];
}

/** It ends at the sun's ring. */
function arrow([[x0, y0], [x1, y1]], px) {
  const length = Math.max(Math.hypot(x1 - x0, y1 - y0) / px, SUN_RING_PX + 14);
  const degrees = (Math.atan2(y1 - y0, x1 - x0) * 180) / Math.PI;
  const tip = -SUN_RING_PX - 3;
  const shape = {
    d: `M${-length} 0H${tip}m-6 -5l6 5l-6 5`,
    transform: `translate(${x1} ${y1}) rotate(${degrees}) scale(${px})`,
  };
  return [svg("path", { class: "wind edge", ...shape }), svg("path", { class: "wind", ...shape })];
}

/** Above or below each cloud; the nearest clouds first, and none on top of another or of the sun. */
function labels(clouds, sun, px, frame) {
  const [width, height] = [LABEL.width * px, LABEL.height * px];
  const taken = [];
  const free = ([x, y]) =>
    y > height / 2 && y < frame.height - height / 2 &&
    sun.every(([a, b]) => Math.abs(a - x) > width / 2 + 2 * SUN_RING_PX * px || Math.abs(b - y) > height / 2 + 2 * SUN_RING_PX * px) &&
    taken.every(([a, b]) => Math.abs(a - x) > width || Math.abs(b - y) > height);
  return clouds.filter(({ arrival_s }) => arrival_s != null).sort((a, b) => a.arrival_s - b.arrival_s).slice(0, MOST_LABELS).flatMap(({ outline, trend, arrival_s }) => {
    const [xs, ys] = [0, 1].map((axis) => outline.map((point) => point[axis]));
    const middle = (Math.min(...xs) + Math.max(...xs)) / 2;
    const x = Math.min(Math.max(middle, width / 2), frame.width - width / 2);
    const place = [[x, Math.min(...ys) - 0.8 * height], [x, Math.max(...ys) + 0.8 * height]].find(free);
    if (!place) return [];
    taken.push(place);
    return svg("g", { class: `label ${trend}`, transform: `translate(${place}) scale(${px})` },
      svg("rect", { x: -LABEL.width / 2, y: -LABEL.height / 2, width: LABEL.width, height: LABEL.height, rx: 10 }),
      svg("text", { y: 4, "font-size": LABEL.font, "text-anchor": "middle" },
        svg("tspan", {}, TREND_SIGNS[trend]), ` ${arrival_s > 0 ? span(arrival_s) : "passing"}`));
  });
}
