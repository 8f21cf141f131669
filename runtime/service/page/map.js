// The routes on a map: the globe for latitudes and longitudes, else a plain sheet.

import { byId, colour, element } from "./parts.js";

const NUMBERED = 60; // A selected route with no more calls shows their order.
let map, routes, tiles, kind, place, framed;

/** Forget the frame, so that the next plan is shown whole. */
export function reset() {
  map?.remove();
  map = tiles = framed = null;
}

function open(view) {
  kind = view.map;
  const points = [...view.depots, ...view.troubles.map((each) => each[2]), ...view.lanes.flatMap((lane) => lane.line)];
  const box = points.length ? L.bounds(points) : L.bounds([[0, 0]]);
  const scale = 200 / (Math.max(box.getSize().x, box.getSize().y) || 1);
  place = kind === "globe" ? ([x, y]) => [y, x] : ([x, y]) => [(y - box.min.y) * scale, (x - box.min.x) * scale];
  map = L.map("map", {
    crs: kind === "globe" ? L.CRS.EPSG3857 : L.CRS.Simple,
    preferCanvas: true, zoomSnap: 0.1, minZoom: kind === "globe" ? 1 : -3, maxZoom: 19, zoomAnimation: false,
  });
  map.attributionControl.setPrefix("Leaflet");
  if (kind === "globe") L.control.scale({ imperial: false }).addTo(map);
  routes = L.layerGroup().addTo(map);
  framed = [place([box.min.x, box.min.y]), place([box.max.x, box.max.y])];
  frame();
  byId("sketch").hidden = kind !== "sketch";
  showTiles();
}

/** Fit the whole plan, or one lane, into the map. */
export function frame(lane) {
  map?.invalidateSize().fitBounds(lane ? lane.line.map(place) : framed, { padding: [28, 28], maxZoom: 17, animate: false });
}

/** Add or remove the street tiles, as the user has chosen. */
export function showTiles() {
  tiles?.remove();
  const address = byId("tiles-url").value;
  if (!map || kind !== "globe" || !byId("tiles-on").checked || !/^https?:\/\//.test(address)) return;
  const attribution = address.includes("openstreetmap") ? "© OpenStreetMap contributors" : "";
  tiles = L.tileLayer(address, { maxZoom: 19, opacity: 0.75, attribution }).addTo(map);
}

const tip = (...words) => () => element("span", {}, words.join(" · "));
const pin = (point, className, html, size) =>
  L.marker(place(point), { icon: L.divIcon({ className, html, iconSize: [size, size] }), keyboard: false }).addTo(routes);

/** Draw a plan. `selected` is a lane's index or null, and `select` is told of a click. */
export function draw(view, selected, select) {
  if (!map) open(view);
  routes.clearLayers();
  const calls = view.lanes.reduce((sum, lane) => sum + lane.calls.length, 0);
  const radius = Math.max(2, Math.min(6, 60 / Math.sqrt(calls + 1)));
  const order = [...view.lanes.keys()].sort((a, b) => (a === selected) - (b === selected));
  for (const index of order) {
    const lane = view.lanes[index], color = colour(index), chosen = index === selected;
    const opacity = selected === null || chosen ? 0.9 : 0.15;
    const click = () => select(index);
    L.polyline(lane.line.map(place), { color, opacity, weight: chosen ? 4 : 0.4 + radius / 2.2 })
      .on("click", click).bindTooltip(tip(lane.name), { sticky: true }).addTo(routes);
    lane.calls.forEach(([label, time, point], number) => {
      let mark;
      if (chosen && lane.calls.length <= NUMBERED) {
        const badge = element("span", {}, String(number + 1));
        badge.style.background = color;
        mark = pin(point, "number", badge, 20);
      } else {
        const style = { radius, color: "#fff", weight: radius / 4, opacity, fillColor: color, fillOpacity: opacity };
        mark = L.circleMarker(place(point), style).on("click", click).addTo(routes);
      }
      mark.bindTooltip(tip(label, lane.name, time));
    });
  }
  for (const point of view.depots) pin(point, "depot", "", view.depots.length > 20 ? 8 : 14);
  for (const [label, reason, point] of view.troubles) {
    L.circleMarker(place(point), { radius: radius + 2, color: "#dc2626", weight: 2, fillColor: "#fff", fillOpacity: 1 })
      .bindTooltip(tip(label, reason)).addTo(routes);
  }
}
