// Show a plan: its totals, the comparison with the user's own, the lists, the map and the timeline.

/** @import { Plan } from "./types.js" */

import { attempt } from "./dialogs.js";
import { byId, element } from "./dom.js";
import * as map from "./map.js";
import * as routes from "./routes.js";
import * as session from "./session.js";
import * as timeline from "./timeline.js";

/** @type {?Plan} */
let shown = null;
let shownFiles = null; // The map is framed anew for another day, or other files.
let showsOwn = false;
let selectedName = null; // Of the lane that stands out. Unlike its index, it outlasts a new plan.
const openNames = new Set(); // Of the lanes whose tables are shown.

/** Show the day's plan, or the user's own. Open lanes and the map's frame are kept. */
export function draw() {
  const { day } = session;
  const files = day && `${day.id} ${day.files} ${day.plan?.view.map}`;
  if (files !== shownFiles) {
    shownFiles = files;
    selectedName = null;
    openNames.clear();
    map.reset();
  }
  showsOwn &&= Boolean(day?.own_plan);
  const plan = (showsOwn ? day.own_plan : day?.plan) ?? null;
  byId("welcome").hidden = Boolean(plan);
  byId("result").hidden = !plan;
  byId("tiles").hidden = plan?.view.map !== "globe";
  if (plan && plan !== shown) {
    byId("result").classList.toggle("shop", !plan.view.map);
    byId("result").classList.toggle("stale", day.is_stale);
    byId("stale").hidden = !day.is_stale;
    linkDownloads(day);
    drawComparison(day);
    drawPlan(plan);
  }
  shown = plan;
}

/**
 * Show the best plan of a search that is still going on.
 * @param {Plan} plan
 */
export function drawBestSoFar(plan) {
  byId("welcome").hidden = true;
  byId("result").hidden = false;
  byId("result").classList.toggle("shop", !plan.view.map);
  drawPlan(plan);
}

function drawPlan(plan) {
  shown = plan;
  const totals = plan.view.totals.map(([label, value]) =>
    element("div", {}, element("dt", { title: label }, label), element("dd", {}, value)),
  );
  byId("totals").replaceChildren(...totals);
  drawLanes();
}

/** Draw all that depends on the selection. */
function drawLanes() {
  const { view } = shown;
  const position = view.lanes.findIndex((lane) => lane.name === selectedName);
  const selected = position < 0 ? null : position;
  const isEditable = shown === session.day.plan && !session.day.needs;
  const onSelect = (index) => toggleLane(view.lanes[index].name);
  const how = { openNames, isEditable, onToggle: toggleLane, onMoved: openVehicle };
  routes.draw(shown, how);
  byId("timeline").hidden = view.lanes.length === 0;
  timeline.draw(view, shown.now, selected, onSelect);
  routes.targetTimeline(shown, how);
  if (view.map) {
    map.draw(shown, selected, onSelect);
  }
}

/** Open a lane and make it stand out, or close it. */
function toggleLane(name) {
  const opens = !openNames.delete(name);
  if (opens) {
    openNames.add(name);
  }
  selectedName = opens ? name : null;
  drawLanes();
  const index = shown.view.lanes.findIndex((lane) => lane.name === name);
  map.zoomTo(opens ? shown.view.lanes[index] : null);
  byId("lanes").children[index].scrollIntoView({ block: "nearest" });
}

function openVehicle(id) {
  openNames.add(shown.routes.find((route) => route.id === id)?.name);
  selectedName = null;
  drawLanes();
  map.zoomTo(null);
}

function linkDownloads(day) {
  byId("downloads").hidden = !day.has_plan || showsOwn;
  for (const link of byId("downloads").querySelectorAll("a")) {
    const { file } = link.dataset;
    link.href = session.dayPath(file);
    link.hidden = file.endsWith("geojson") && day.plan?.view.map !== "globe";
    if (file !== "sheets") {
      link.download = `${day.name}.${file}`;
    }
  }
}

function drawComparison(day) {
  byId("comparison").hidden = !day.own_plan;
  if (!day.own_plan) {
    return;
  }
  const labels = day.own_plan.view.totals.map(([label]) => label);
  const row = (tag, cells) => element("tr", {}, ...cells.map((text) => element(tag, {}, text)));
  const figures = (name, plan) => {
    const totals = new Map(plan.view.totals);
    const broken = plan.text_lists.find(([title]) => title === "Rules broken")?.[2].length ?? 0;
    return row("td", [name, ...labels.map((label) => totals.get(label) ?? ""), String(broken)]);
  };
  byId("compared").replaceChildren(
    row("th", ["", ...labels, "Rules broken"]),
    figures("Your plan", day.own_plan),
    figures("This plan", day.plan),
  );
  byId("show-own").textContent = showsOwn ? "Show this plan" : "Show yours";
}

addEventListener("resize", () => map.zoomTo(null));
byId("show-own").onclick = () => {
  showsOwn = !showsOwn;
  draw();
};
byId("use-own").onclick = () => attempt(() => session.act({ type: "UseOwnPlan" }));
byId("drop-own").onclick = () => attempt(() => session.act({ type: "DropOwnPlan" }));
byId("tiles-on").onchange = map.updateTiles;
byId("tiles-url").onchange = map.updateTiles;
