// Show a plan: its totals, what is unassigned or late, the lanes, and the sheets to print.

/** @import { View } from "./types.js" */

import { setColour } from "./colours.js";
import { byId, element, table } from "./dom.js";
import * as map from "./map.js";
import * as timeline from "./timeline.js";

/** @type {?View} */
let view = null;
let instanceName = "";
let selectedName = null; // Of a lane. Unlike its index, it outlasts a changing plan.

/** Take the plan away, and show the welcome text. */
export function clear() {
  view = null;
  selectedName = null;
  map.reset();
  byId("result").hidden = true;
  byId("tiles").hidden = true;
  byId("welcome").hidden = false;
}

/**
 * Show a plan in place of the last one. The selected lane and the map's frame are kept.
 * @param {View} newView
 * @param {string} name The instance's, for the printed sheets.
 */
export function show(newView, name) {
  view = newView;
  instanceName = name;
  byId("welcome").hidden = true;
  byId("result").hidden = false;
  byId("result").classList.toggle("shop", !view.map);
  byId("tiles").hidden = view.map !== "globe";
  drawTotals();
  drawTroubles();
  drawLanes();
}

function drawTotals() {
  const totals = view.totals.map(([label, value]) =>
    element("div", {}, element("dt", { title: label }, label), element("dd", {}, value)),
  );
  byId("totals").replaceChildren(...totals);
}

function drawTroubles() {
  const section = byId("troubles");
  const heading = view.map ? "Left out" : "Late";
  const items = view.troubles.map(([label, remark]) =>
    element("li", {}, element("strong", {}, label), ` ${remark}`),
  );
  section.hidden = items.length === 0;
  section.querySelector("h2").textContent = `${heading}: ${items.length}`;
  section.querySelector("ul").replaceChildren(...items);
}

/** Draw all that depends on the selection: the list of lanes, the timeline and the map. */
function drawLanes() {
  const position = view.lanes.findIndex((lane) => lane.name === selectedName);
  const selected = position < 0 ? null : position;
  const items = view.lanes.map((lane, index) => laneItem(lane, index, index === selected));
  byId("lanes").replaceChildren(...items);
  timeline.draw(view, selected, toggleLane);
  if (view.map) {
    map.draw(view, selected, toggleLane);
  }
}

function laneItem(lane, index, isSelected) {
  const button = element(
    "button",
    { type: "button", ariaExpanded: isSelected, onclick: () => toggleLane(index) },
    element("strong", {}, lane.name),
    element("span", {}, lane.summary),
  );
  if (view.map) {
    setColour(button, index);
  }
  const item = element("li", {}, button);
  if (isSelected) {
    item.append(table(lane.rows));
  }
  return item;
}

/** Select a lane, or unselect it if it was selected. */
function toggleLane(index) {
  const lane = view.lanes[index];
  const isSelected = selectedName !== lane.name;
  selectedName = isSelected ? lane.name : null;
  drawLanes();
  if (view.map) {
    map.zoomTo(isSelected ? lane : null);
  }
  const item = byId("lanes").children[index];
  item.querySelector("button").focus({ preventScroll: true });
  byId("side").scrollTop = isSelected ? item.offsetTop : 0;
}

function drawPrintSheets() {
  const lanes = view?.lanes ?? [];
  const sheets = lanes.map((lane) => {
    const heading = element("h2", {}, lane.name);
    const summary = element("p", {}, `${instanceName} · ${lane.summary}`);
    return element("section", {}, heading, summary, table(lane.rows));
  });
  byId("sheets").replaceChildren(...sheets);
}

addEventListener("beforeprint", drawPrintSheets);
addEventListener("resize", () => {
  if (view?.map) {
    map.zoomTo(null);
  }
});
byId("print").onclick = () => print();
byId("tiles-on").onchange = map.updateTiles;
byId("tiles-url").onchange = map.updateTiles;
