// A row of bars for each vehicle or machine, over one time axis.

/** @import { View } from "./types.js" */

import { setColour } from "./colours.js";
import { byId, element } from "./dom.js";

const LEGEND_LABELS = {
  driving: "driving",
  waiting: "waiting",
  service: "service",
  break: "break",
  depot: "at the depot",
  setup: "setup",
  down: "down",
  due: "late",
};
const MIN_LABELLED_PERCENT = 1.5; // A narrower operation has no room for its job's id.

/**
 * Draw the timeline anew.
 * @param {View} view
 * @param {?number} now The present time, if the day has begun.
 * @param {?number} selected The index of the lane that stands out, if any.
 * @param {(index: number) => void} onSelect Called with the lane that is clicked.
 */
export function draw(view, now, selected, onSelect) {
  const rows = view.lanes.map((lane, index) => {
    const isFaint = selected !== null && selected !== index;
    const bars = visibleBars(lane, view.span).map((bar) => barElement(bar, view.span));
    if (now !== null) {
      bars.push(barElement(["now", now, now, "now", null], view.span));
    }
    const row = element(
      "div",
      { className: isFaint ? "row faint" : "row", onclick: () => onSelect(index) },
      element("span", { title: lane.name }, lane.name),
      track(bars),
    );
    setColour(row, lane.colour);
    return row;
  });
  byId("timeline").replaceChildren(axisRow(view), ...rows, legend(view));
}

function visibleBars(lane, [first, last]) {
  return lane.bars.filter(([, start, end]) => end >= first && start <= last);
}

/** Where a time lies on the axis, from 0 to 100. */
function toPercent(time, [first, last]) {
  const percent = (100 * (time - first)) / (last - first);
  return Math.max(0, Math.min(100, percent));
}

function track(children) {
  const node = element("div", { className: "track" });
  for (const child of children) {
    node.append(child);
  }
  return node;
}

function barElement([kind, start, end, label, colour], span) {
  const left = toPercent(start, span);
  const width = toPercent(end, span) - left;
  const showsLabel = kind === "operation" && width > MIN_LABELLED_PERCENT;
  const bar = element("i", { className: kind, title: label || kind }, showsLabel ? label : "");
  if (colour !== null) {
    setColour(bar, colour);
  }
  bar.style.left = `${left}%`;
  if (end > start) {
    bar.style.width = `${width}%`;
  }
  return bar;
}

function axisRow(view) {
  const ticks = view.ticks.map(([time, label]) => {
    const tick = element("b", {}, label);
    tick.style.left = `${toPercent(time, view.span)}%`;
    return tick;
  });
  return element("div", { className: "row axis" }, element("span"), track(ticks));
}

/** Explain the kinds of bar that this plan has. */
function legend(view) {
  const bars = view.lanes.flatMap((lane) => visibleBars(lane, view.span));
  const kinds = new Set(bars.map(([kind]) => kind));
  const entries = Object.entries(LEGEND_LABELS)
    .filter(([kind]) => kinds.has(kind))
    .map(([kind, label]) => element("span", {}, element("i", { className: kind }), label));
  return element("div", { className: "legend" }, ...entries);
}
