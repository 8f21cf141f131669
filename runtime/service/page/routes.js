// The lists beside the map: what needs a look, and each route with stops that can be dragged.

/** @import { Plan, Task } from "./types.js" */

import { asSentence } from "./api.js";
import { setColour } from "./colours.js";
import { attempt } from "./dialogs.js";
import { button, byId, element, redraw, table } from "./dom.js";
import * as session from "./session.js";
import { nameOf, openTask } from "./task.js";

const CALLS = ["stop", "order", "pickup", "delivery"];
const MAX_OPEN_LIST = 12; // A longer list starts closed, unless it is of trouble.

let dragged = null;

/**
 * Draw the lists.
 * @param {Plan} plan
 * @param {object} how
 * @param {Set<string>} how.openNames Of the lanes whose tables are shown.
 * @param {boolean} how.isEditable
 * @param {(name: string) => void} how.onToggle
 * @param {(vehicle: string | number) => void} how.onMoved
 */
export function draw(plan, how) {
  const texts = plan.text_lists.map(([title, style, lines]) =>
    list(title, style, lines, (line) => element("li", {}, asSentence(line))),
  );
  const tasks = plan.task_lists.map(([title, style, items]) =>
    list(title, style, items, (task) => looseTask(task, plan, how)),
  );
  redraw(byId("lists"), [...texts, ...tasks]);

  const used = plan.view.lanes.map((lane, index) => laneItem(lane, index, plan, how));
  const idle = plan.routes.slice(used.length).map((route) => idleItem(route, how));
  redraw(byId("lanes"), [...used, ...idle]);
}

/**
 * Let stops be dropped on the timeline's rows too, which are in sight when a route's name is not.
 * @param {Plan} plan
 * @param {object} how As for `draw`.
 */
export function targetTimeline(plan, how) {
  const rows = plan.view.map ? byId("timeline").querySelectorAll(".row:not(.axis)") : [];
  for (const [index, row] of [...rows].entries()) {
    makeTarget(row, plan.routes[index], null, how);
  }
}

function list(title, style, items, makeItem) {
  const earlier = byId("lists").querySelector(`[data-title="${title}"]`);
  const open = earlier?.open ?? (style !== "news" || items.length <= MAX_OPEN_LIST);
  const details = element(
    "details",
    { className: style, open },
    element("summary", {}, `${title}: ${items.length}`),
    element("ul", {}, ...items.map(makeItem)),
  );
  details.dataset.title = title;
  return details;
}

function looseTask(task, plan, how) {
  const item = element("li", {}, taskButton(task, plan, how), ` ${task.remark ?? ""}`);
  makeDraggable(item, task, how);
  return item;
}

function taskButton(task, plan, how) {
  if (!how.isEditable || !CALLS.includes(task.kind)) {
    return task.label;
  }
  const open = () => openTask(task, plan, how.onMoved);
  return button(task.label, open, { className: "task", name: nameOf(task) });
}

function laneItem(lane, index, plan, how) {
  const route = plan.routes[index]; // A machine has none.
  const isOpen = how.openNames.has(lane.name);
  const head = button("", () => how.onToggle(lane.name), {
    className: "lane",
    ariaExpanded: isOpen,
  });
  head.name = `lane ${lane.name}`;
  head.append(element("strong", {}, lane.name), element("span", {}, lane.summary));
  head.classList.toggle("pinned", Boolean(route?.is_pinned));
  head.classList.toggle("broken", Boolean(route?.visits.some((visit) => visit.is_broken)));
  const item = element("li", {}, head);
  if (route) {
    setColour(head, lane.colour);
    makeTarget(head, route, null, how);
  }
  if (isOpen) {
    item.append(route ? visitTable(lane, route, plan, how) : table(lane.rows));
  }
  if (isOpen && how.isEditable) {
    item.append(laneTools(lane, route));
  }
  return item;
}

function idleItem(route, how) {
  const head = element("div", { className: "lane idle" }, `${route.name}: not used`);
  makeTarget(head, route, null, how);
  return element("li", {}, head);
}

function visitTable(lane, route, plan, how) {
  const node = table(lane.rows.map((row) => row.slice(0, -1))); // The sheets have the details.
  for (const [position, row] of [...node.tBodies[0].rows].entries()) {
    const visit = route.visits[position];
    const remark = element("small", {}, visit.remark ? ` ${visit.remark}` : "");
    row.cells[0].replaceChildren(taskButton(visit, plan, how), remark);
    row.title = lane.rows[position + 1].at(-1);
    row.classList.toggle("settled", Boolean(visit.is_settled));
    row.classList.toggle("pinned", Boolean(visit.is_pinned));
    row.classList.toggle("broken", Boolean(visit.is_broken));
    if (!visit.is_settled) {
      makeDraggable(row, visit, how);
      makeTarget(row, route, position, how);
    }
  }
  return node;
}

function laneTools(lane, route) {
  const query = `?for=${encodeURIComponent(lane.id)}`;
  const href = (file) => session.dayPath(file) + query;
  const download = `${session.day.date} ${lane.name}.html`;
  const tools = element(
    "div",
    { className: "tools" },
    element("a", { href: href("sheets"), target: "_blank" }, "Its sheet"),
    element("a", { href: href("sheets.html"), download }, "Save it for a phone"),
  );
  if (route) {
    const action = { type: "PinRoute", vehicle: route.id, is_pinned: !route.is_pinned };
    const words = route.is_pinned ? "Unpin the route" : "Pin the route";
    const pin = () => attempt(() => session.act(action));
    tools.prepend(button(words, pin, { name: `pin ${lane.name}` }));
  }
  return tools;
}

function makeDraggable(node, task, how) {
  node.draggable = how.isEditable && session.day.has_plan && CALLS.includes(task.kind);
  node.ondragstart = (event) => {
    dragged = task;
    event.dataTransfer.setData("text/plain", task.label);
    event.dataTransfer.effectAllowed = "move";
  };
  node.ondragend = () => {
    dragged = null;
  };
}

/** A stop that is dropped on a row goes before it, and on a route's name where it fits best. */
function makeTarget(node, route, position, how) {
  node.ondragover = (event) => {
    if (dragged) {
      event.preventDefault();
      node.classList.add("target");
    }
  };
  node.ondragleave = () => node.classList.remove("target");
  node.ondrop = (event) => {
    if (!dragged) {
      return;
    }
    event.preventDefault();
    node.classList.remove("target");
    const action = {
      type: "Move",
      kind: dragged.kind,
      id: dragged.id,
      vehicle: route.id,
      position,
    };
    dragged = null;
    attempt(async () => {
      await session.act(action);
      how.onMoved(route.id);
    });
  };
}
