// The routes on a Leaflet map: the globe for latitudes and longitudes, else a plain sheet.
// `L` is Leaflet, which `index.html` loads.

/** @import { Lane, Plan, Task } from "./types.js" */

import { pickColour } from "./colours.js";
import { attempt } from "./dialogs.js";
import { byId, element } from "./dom.js";
import * as session from "./session.js";

const MAX_NUMBERED_CALLS = 60; // A selected route with no more calls shows their order.
const MAX_LARGE_DEPOTS = 20; // More are drawn small.
const SHEET_SIZE = 200; // The longer side of a plan on a plain sheet, in Leaflet's units.
const MAX_ZOOM = 19;
const OSM_CREDIT =
  '© <a href="https://www.openstreetmap.org/copyright" target="_blank">OpenStreetMap</a> contributors';
const RING_COLOURS = { trouble: "#dc2626", held: "#b45309", unplanned: "#475569" };
const FIT_OPTIONS = { padding: [28, 28], maxZoom: 17, animate: false };

const GLOBE_PROJECTION = {
  toLatLng: ([lon, lat]) => [lat, lon],
  toPlace: (point) => ({ lat: point.lat, lon: point.wrap().lng }),
};

// `createMap` sets these for the first plan of a day, and later plans keep them.
let map = null;
let isGlobe = false;
let toLatLng = null; // Turns one of the view's points into Leaflet's coordinates.
let toPlace = null; // The other way, to a place as the service takes it.
let planBounds = null;
let planLayer = null;

let tileLayer = null;

/** Remove the map, so that the next plan is shown whole. */
export function reset() {
  map?.remove();
  map = null;
  planBounds = null;
  tileLayer = null;
}

/**
 * Draw a plan in place of the last one.
 * @param {Plan} plan
 * @param {?number} selected The index of the lane that stands out, if any.
 * @param {(index: number) => void} onSelect Called with the lane that is clicked.
 */
export function draw(plan, selected, onSelect) {
  const { view } = plan;
  if (!map) {
    createMap(plan);
  }
  map.invalidateSize();
  planLayer.clearLayers();
  const box = boundingBox(plan);
  planBounds = [toLatLng([box.min.x, box.min.y]), toLatLng([box.max.x, box.max.y])];
  const radius = callRadius(plan);

  for (const index of drawingOrder(view, selected)) {
    const isSelected = index === selected;
    const isFaint = selected !== null && !isSelected;
    const style = {
      color: pickColour(view.lanes[index].colour),
      opacity: isFaint ? 0.15 : 0.9,
      radius,
    };
    drawRoute(view.lanes[index], style, isSelected, () => onSelect(index));
  }
  const depotSize = view.depots.length > MAX_LARGE_DEPOTS ? 8 : 14;
  for (const point of view.depots) {
    addIcon(point, "depot", "", depotSize);
  }
  for (const [title, style, tasks] of plan.task_lists) {
    for (const task of tasks) {
      const mark =
        style === "doubt" ? addPin(task) : addRing(task.point, RING_COLOURS[style], radius);
      mark.bindTooltip(tooltip(task.label, task.remark ?? title));
    }
  }
}

/**
 * Show a stop's pin, for the user to drag to where it really is.
 * @param {Task} task
 */
export function offerPin(task) {
  const pin = addPin(task).bindTooltip(tooltip(`Drag ${task.label} to where it is`));
  map.setView(pin.getLatLng(), Math.max(map.getZoom(), isGlobe ? 14 : 0), { animate: false });
  pin.openTooltip();
}

function addPin(task) {
  const icon = L.divIcon({ className: "pin", html: "?", iconSize: [24, 24] });
  const options = { icon, draggable: true, autoPan: true, keyboard: false, zIndexOffset: 1000 };
  const pin = L.marker(toLatLng(task.point), options).addTo(planLayer);
  return pin.on("dragend", () => {
    const place = toPlace(pin.getLatLng());
    // A new plan takes the pin away. If there is none, it goes back.
    attempt(() => session.act({ type: "SetPlace", id: task.id, place })).then(() =>
      pin.setLatLng(toLatLng(task.point)),
    );
  });
}

/**
 * Fit one lane into the map, or the whole plan.
 * @param {?Lane} lane
 */
export function zoomTo(lane) {
  if (!map) {
    return;
  }
  const bounds = lane ? lane.line.map(toLatLng) : planBounds;
  map.invalidateSize().fitBounds(bounds, FIT_OPTIONS);
}

/** Add or remove the street tiles, as the user has chosen. */
export function updateTiles() {
  tileLayer?.remove();
  const url = byId("tiles-url").value;
  const wantsTiles = byId("tiles-on").checked && /^https?:\/\//.test(url);
  if (map && isGlobe && wantsTiles) {
    const attribution = url.includes("openstreetmap") ? OSM_CREDIT : "";
    tileLayer = L.tileLayer(url, { maxZoom: MAX_ZOOM, opacity: 0.75, attribution }).addTo(map);
  }
}

function createMap(plan) {
  const { view } = plan;
  const box = boundingBox(plan);
  isGlobe = view.map === "globe";
  ({ toLatLng, toPlace } = isGlobe ? GLOBE_PROJECTION : sheetProjection(box));
  planBounds = [toLatLng([box.min.x, box.min.y]), toLatLng([box.max.x, box.max.y])];

  map = L.map("map", {
    crs: isGlobe ? L.CRS.EPSG3857 : L.CRS.Simple,
    preferCanvas: true,
    zoomSnap: 0.1,
    minZoom: isGlobe ? 1 : -3,
    maxZoom: MAX_ZOOM,
    zoomAnimation: false,
  });
  map.attributionControl.setPrefix("Leaflet");
  if (isGlobe) {
    L.control.scale({ imperial: false }).addTo(map);
  }
  planLayer = L.layerGroup().addTo(map);
  zoomTo(null);
  byId("sketch").hidden = view.map !== "sketch";
  updateTiles();
}

function boundingBox({ view, task_lists }) {
  const points = [
    ...view.depots,
    ...task_lists.flatMap(([, , tasks]) => tasks.map((task) => task.point)),
    ...view.lanes.flatMap((lane) => lane.line),
  ];
  return L.bounds(points.length > 0 ? points : [[0, 0]]);
}

/** Make the functions that put x and y of any unit on a sheet of a fixed size, and back. */
function sheetProjection(box) {
  const size = box.getSize();
  const scale = SHEET_SIZE / (Math.max(size.x, size.y) || 1);
  return {
    toLatLng: ([x, y]) => [(y - box.min.y) * scale, (x - box.min.x) * scale],
    toPlace: ({ lat, lng }) => ({ x: box.min.x + lng / scale, y: box.min.y + lat / scale }),
  };
}

/** The radius of a call's dot in pixels, which shrinks as the plan grows. */
function callRadius({ view, task_lists }) {
  const lists = [
    ...view.lanes.map((lane) => lane.calls),
    ...task_lists.map(([, , tasks]) => tasks),
  ];
  const numCalls = lists.reduce((sum, list) => sum + list.length, 0);
  return Math.max(2, Math.min(6, 60 / Math.sqrt(numCalls + 1)));
}

/** The lanes' indices with the selected one last, so that it lies on top. */
function drawingOrder(view, selected) {
  const others = [...view.lanes.keys()].filter((index) => index !== selected);
  return selected === null ? others : [...others, selected];
}

function drawRoute(lane, style, isSelected, onClick) {
  const { color, opacity, radius } = style;
  const weight = isSelected ? 4 : 0.4 + radius / 2.2;
  L.polyline(lane.line.map(toLatLng), { color, opacity, weight })
    .on("click", onClick)
    .bindTooltip(tooltip(lane.name), { sticky: true })
    .addTo(planLayer);

  const showsNumbers = isSelected && lane.calls.length <= MAX_NUMBERED_CALLS;
  for (const [position, [label, time, point]] of lane.calls.entries()) {
    const marker = showsNumbers
      ? addNumber(point, position + 1, color)
      : addDot(point, style, onClick);
    marker.bindTooltip(tooltip(label, lane.name, time));
  }
}

function addDot(point, { color, opacity, radius }, onClick) {
  const options = {
    radius,
    color: "#fff",
    weight: radius / 4,
    opacity,
    fillColor: color,
    fillOpacity: opacity,
  };
  return L.circleMarker(toLatLng(point), options).on("click", onClick).addTo(planLayer);
}

function addNumber(point, number, color) {
  const badge = element("span", {}, String(number));
  badge.style.background = color;
  return addIcon(point, "number", badge, 20);
}

function addRing(point, color, radius) {
  const options = {
    radius: radius + 2,
    color,
    weight: 2,
    fillColor: "#fff",
    fillOpacity: 1,
  };
  return L.circleMarker(toLatLng(point), options).addTo(planLayer);
}

function addIcon(point, className, html, size) {
  const icon = L.divIcon({ className, html, iconSize: [size, size] });
  return L.marker(toLatLng(point), { icon, keyboard: false }).addTo(planLayer);
}

/** A tooltip's content. It is an element, since Leaflet would take a string for markup. */
function tooltip(...parts) {
  return () => element("span", {}, parts.join(" · "));
}
