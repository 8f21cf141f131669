// Show a plan: totals, what is wrong, the lanes and their lists, and the sheets to print.

import * as map from "./map.js";
import { byId, colour, element, table } from "./parts.js";
import * as timeline from "./timeline.js";

let view, title, chosen = null; // The selected lane's name, which outlasts a changing plan.

export function clear() {
  view = chosen = null;
  map.reset();
  byId("result").hidden = byId("tiles").hidden = true;
  byId("welcome").hidden = false;
}

export function show(newView, name) {
  view = newView;
  title = name;
  byId("welcome").hidden = true;
  byId("result").hidden = false;
  byId("result").classList.toggle("shop", !view.map);
  byId("tiles").hidden = view.map !== "globe";
  byId("totals").replaceChildren(...view.totals.map(([label, value]) =>
    element("div", {}, element("dt", { title: label }, label), element("dd", {}, value))));
  const troubles = byId("troubles");
  troubles.hidden = !view.troubles.length;
  troubles.firstChild.textContent = `${view.map ? "Left out" : "Late"}: ${view.troubles.length}`;
  troubles.lastChild.replaceChildren(...view.troubles.map(([label, remark]) =>
    element("li", {}, element("strong", {}, label), ` ${remark}`)));
  draw();
}

function select(index) {
  const lane = view.lanes[index];
  chosen = chosen === lane.name ? null : lane.name;
  draw();
  if (view.map) map.frame(chosen === null ? null : lane);
  byId("lanes").children[index].firstChild.focus({ preventScroll: true });
  byId("side").scrollTop = chosen === null ? 0 : byId("lanes").children[index].offsetTop;
}

function draw() {
  const found = view.lanes.findIndex((lane) => lane.name === chosen), selected = found < 0 ? null : found;
  byId("lanes").replaceChildren(...view.lanes.map((lane, index) => {
    const button = element("button", { type: "button", ariaExpanded: index === selected, onclick: () => select(index) },
      element("strong", {}, lane.name), element("span", {}, lane.summary));
    if (view.map) button.style.setProperty("--own", colour(index));
    return element("li", {}, button, index === selected ? table(lane.rows) : "");
  }));
  timeline.draw(view, selected, select);
  if (view.map) map.draw(view, selected, select);
}

addEventListener("beforeprint", () => {
  byId("sheets").replaceChildren(...(view?.lanes ?? []).map((lane) =>
    element("section", {}, element("h2", {}, lane.name), element("p", {}, `${title} · ${lane.summary}`), table(lane.rows))));
});
addEventListener("resize", () => view?.map && map.frame());
byId("print").onclick = () => print();
byId("tiles-on").onchange = byId("tiles-url").onchange = map.showTiles;
