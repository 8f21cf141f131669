// The dialog of one stop or order. It does by keyboard all that dragging does.

/** @import { Plan, Task } from "./types.js" */

import { openDialog } from "./dialogs.js";
import { byId, focusOn, options } from "./dom.js";
import { typedTime, waysToGiveAPlace } from "./forms.js";
import * as map from "./map.js";
import * as session from "./session.js";

/**
 * The `name` of a task's button, by which it is found again after a step.
 * @param {Task} task
 * @returns {string}
 */
export function nameOf(task) {
  return `${task.kind} ${task.id}`;
}

/**
 * Open the dialog.
 * @param {Task} task
 * @param {Plan} plan
 * @param {(vehicle: string | number) => void} onMoved
 */
export function openTask(task, plan, onMoved) {
  const { kind, id } = task;
  const { facts, has_plan } = session.day;
  const own = plan.routes.find((route) => route.visits.includes(task));
  const fields = openDialog("task-dialog", async (fields, choice) => {
    // Enter in a field presses the form's first button, whatever the field is for.
    const action = { place: "place", now: "cancel" }[document.activeElement.name] ?? choice;
    if (action === "move") {
      const vehicle = plan.routes[fields.vehicle.selectedIndex].id;
      const position = fields.position.value ? Number(fields.position.value) : null;
      await session.act({ type: "Move", kind, id, vehicle, position });
      onMoved(vehicle);
    } else if (action === "pin") {
      await session.act({ type: "Pin", kind, id, is_pinned: !task.is_pinned });
    } else if (action === "place") {
      await session.act({ type: "SetPlace", id, place: fields.place.value });
    } else if (choice === "cancel") {
      await session.act({ type: "Cancel", kind, id, now: fields.now.value });
    } else {
      throw new Error('To cancel it, press "Cancel this order".');
    }
  });
  byId("task-dialog").onclose = () => focusOn(byId("side"), nameOf(task));

  byId("task-title").textContent = task.label;
  byId("task-remark").textContent = [task.details, task.remark].filter(Boolean).join(" · ");
  byId("task-move").hidden = !has_plan || Boolean(task.is_settled);
  byId("task-place").hidden = kind !== "stop" || facts.has_matrix || Boolean(task.is_settled);
  byId("task-pin").hidden = !own || Boolean(task.is_settled);
  byId("task-pin").textContent = task.is_pinned ? "Unpin" : "Pin to this vehicle";
  byId("task-drag").onclick = () => {
    byId("task-dialog").close();
    map.offerPin(task);
  };
  fields.place.placeholder = waysToGiveAPlace();
  fields.now.value = typedTime();
  fields.vehicle.replaceChildren(...options(plan.routes.map((route) => route.name)));
  fields.vehicle.selectedIndex = Math.max(0, plan.routes.indexOf(own));
  fields.vehicle.onchange = () => {
    const visits = plan.routes[fields.vehicle.selectedIndex]?.visits ?? [];
    fields.position.replaceChildren(...options(positions(visits, task)));
  };
  fields.vehicle.onchange();
  byId("task-dialog").querySelector("fieldset:not([hidden]) :is(select, input)").focus();
}

function positions(visits, task) {
  const choices = [["", "where it fits best"]];
  for (const [position, visit] of visits.entries()) {
    if (!visit.is_settled && visit !== task && visit.kind !== "break") {
      choices.push([position, visit.kind === "end" ? "last" : `before ${visit.label}`]);
    }
  }
  if (visits.length > 0 && visits.at(-1).kind !== "end") {
    choices.push([visits.length, "last"]);
  }
  return choices;
}
