// A row of bars for each vehicle or machine, over one time axis.

import { byId, colour, element } from "./parts.js";

const KEYS = { driving: "driving", waiting: "waiting", service: "service", break: "break", depot: "at the depot",
               setup: "setup", down: "down", due: "late" };

/** As `draw` in map.js. */
export function draw(view, selected, select) {
  const [first, last] = view.span;
  const percent = (time) => Math.max(0, Math.min(100, (100 * (time - first)) / (last - first)));
  const placed = (node, start, end = start) => {
    node.style.left = `${percent(start)}%`;
    if (end > start) node.style.width = `${percent(end) - percent(start)}%`;
    return node;
  };
  const kinds = new Set();
  const rows = view.lanes.map((lane, index) => {
    const track = element("div", { className: "track" });
    for (const [kind, start, end, label, own] of lane.bars) {
      if (end < first || start > last) continue;
      const roomy = kind === "operation" && percent(end) - percent(start) > 1.5;
      const bar = element("i", { className: kind, title: label || kind }, roomy ? label : "");
      if (own !== null) bar.style.setProperty("--own", colour(own));
      track.append(placed(bar, start, end));
      kinds.add(kind);
    }
    const className = `row${selected === null || selected === index ? "" : " faint"}`;
    const row = element("div", { className, onclick: () => select(index) }, element("span", { title: lane.name }, lane.name), track);
    row.style.setProperty("--own", colour(index));
    return row;
  });
  const ticks = view.ticks.map(([time, label]) => placed(element("b", {}, label), time));
  const keys = Object.entries(KEYS).filter(([kind]) => kinds.has(kind))
    .map(([kind, name]) => element("span", {}, element("i", { className: kind }), name));
  byId("timeline").replaceChildren(
    element("div", { className: "row axis" }, element("span"), element("div", { className: "track" }, ...ticks)),
    ...rows,
    element("div", { className: "keys" }, ...keys));
}
