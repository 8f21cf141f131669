// The small dialogs: the options, a new order, a vehicle's or machine's trouble, a cancelled job.

import { openDialog, valuesOf } from "./dialogs.js";
import { byId, options } from "./dom.js";
import * as session from "./session.js";

const OBJECTIVES = {
  fleet: {
    cost: "Total cost",
    makespan: "The last vehicle's finish",
    latency: "Customers' waiting",
    balance: "Uneven working days",
  },
  shop: {
    makespan: "The last job's finish",
    tardiness: "Lateness",
    flowtime: "Time in the shop",
  },
};
const WORDS_OF_VALUE = { late: "By how many minutes", out: "Until; blank for the whole day" };

/**
 * The time that the user last typed, for a form to start from.
 * @returns {string}
 */
export function typedTime() {
  return byId("time").elements.now.value;
}

/**
 * Say how a place may be typed for the present day.
 * @returns {string}
 */
export function waysToGiveAPlace() {
  const { facts, finds_addresses } = session.day;
  if (facts.has_matrix) {
    return "the number of a stop at the same place";
  }
  const point = facts.is_on_the_globe ? "latitude, longitude" : "x, y";
  const address = finds_addresses && facts.is_on_the_globe ? "an address, " : "";
  return `${address}${point}, or another stop's number`;
}

/** Open the options of the day. */
export function openOptions() {
  const { day } = session;
  const fields = openDialog("options-dialog", async (fields) => {
    const objective = fields.objective.value;
    await session.act({
      type: "SetOptions",
      objective: objective === day.facts.objective ? day.objective : objective,
      margin: fields.margin.valueAsNumber,
      leaves_early: fields.leaves_early.checked,
      seconds: fields.seconds.valueAsNumber,
      start: fields.start.value ? `${fields.start.value.slice(0, 16)}:00` : null,
      ...valuesOf(fields, ["waves", "date"]),
    });
    if (fields.name.value !== day.name) {
      await session.act({ type: "Rename", name: fields.name.value });
    }
  });
  const objectives = OBJECTIVES[day.facts.is_shop ? "shop" : "fleet"];
  fields.objective.replaceChildren(...options(Object.entries(objectives)));
  fields.objective.value = day.facts.objective;
  fields.leaves_early.checked = day.leaves_early;
  fields.start.value = day.start?.slice(0, 16) ?? "";
  for (const name of ["name", "date", "seconds", "margin", "waves"]) {
    fields[name].value = day[name];
  }
}

/** Open the form for a new stop, or a new job. */
export function openNewOrder() {
  const { facts } = session.day;
  const ofStop = ["id", "place", "amount", "service", "window", "name", "phone", "notes", "now"];
  const fields = openDialog("order-dialog", (fields) =>
    facts.is_shop
      ? session.act({ type: "AddJob", ...valuesOf(fields, ["id", "like", "due", "now"]) })
      : session.act({ type: "AddStop", ...valuesOf(fields, ofStop) }),
  );
  byId("order-title").textContent = facts.is_shop ? "New job" : "New order";
  byId("place-words").textContent = `Place: ${waysToGiveAPlace()}`;
  byId("amount-words").textContent = facts.load_unit ? `Amount in ${facts.load_unit}` : "Amount";
  fields.place.required = !facts.is_shop;
  fields.like.replaceChildren(...options(facts.jobs));
  fields.now.value = typedTime();
}

/** Open the form for a vehicle or a machine that is late, out or back. */
export function openReport() {
  const { facts } = session.day;
  const fields = openDialog("report-dialog", (fields) =>
    session.act({ type: "Report", ...valuesOf(fields, ["id", "what", "value", "now"]) }),
  );
  fields.id.replaceChildren(...options(facts.agents));
  fields.now.value = typedTime();
  fields.what.value = facts.is_shop ? "out" : "late";
  fields.what.onchange = () => {
    const words = WORDS_OF_VALUE[fields.what.value];
    byId("value-words").textContent = words ?? "";
    byId("value-words").parentElement.hidden = !words;
  };
  fields.what.onchange();
}

/** Open the form that cancels a shop's job. */
export function openCancel() {
  const fields = openDialog("cancel-dialog", (fields) =>
    session.act({ type: "Cancel", kind: "job", ...valuesOf(fields, ["id", "now"]) }),
  );
  fields.id.replaceChildren(...options(session.day.facts.jobs));
  fields.now.value = typedTime();
}
