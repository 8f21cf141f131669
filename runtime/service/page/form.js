// The form beside the plan: its options, the menus that correct a reading, and its messages.

/** @import { Column } from "./types.js" */

import { byId, element } from "./dom.js";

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
const OPTIONS_OF_ONE_INSTANCE = ["objective", "vehicles", "capacity", "speed", "depot"];

const form = byId("controls");
const corrections = new Map(); // The field that the user has chosen, by column.
let knownFields = []; // What a column can mean.

/**
 * Fill in what depends on the service.
 * @param {{examples: string[], fields: string[], max_seconds: number}} setup From `/setup`.
 */
export function applySetup(setup) {
  knownFields = setup.fields;
  form.elements.time_limit.max = setup.max_seconds;
  byId("example").append(...setup.examples.map((name) => element("option", {}, name)));
}

/**
 * Turn the options that are filled in, and the corrected columns, into query parameters.
 * @returns {URLSearchParams}
 */
export function buildQuery() {
  const filledIn = [...new FormData(form)].filter(([, value]) => value !== "");
  const query = new URLSearchParams(filledIn);
  for (const [column, field] of corrections) {
    query.append("column", `${field}=${column}`);
  }
  return query;
}

/**
 * Tell whether a change to one of the form's controls can change how the files are read.
 * @param {HTMLElement} control
 * @returns {boolean}
 */
export function affectsReading(control) {
  const isColumnMenu = control.dataset.title !== undefined;
  const isReadOption = Boolean(control.name) && control.name !== "time_limit";
  return isColumnMenu || isReadOption;
}

/**
 * Show newly chosen files, and clear all that was said about the last ones.
 * @param {File[]} files
 */
export function resetFor(files) {
  corrections.clear();
  for (const name of OPTIONS_OF_ONE_INSTANCE) {
    form.elements[name].value = "";
  }
  byId("chosen").textContent = files.map((file) => file.name).join(", ");
  byId("size").textContent = "";
  byId("plan").disabled = false;
  showColumns([]);
  showAllObjectives();
}

/**
 * Show how the service has read the files.
 * @param {{problem: string, objective: string, agents: number, tasks: number, columns: Column[],
 *   notices: string[]}} reading From `/read`.
 */
export function showReading(reading) {
  // Once the user has chosen an objective, the answer no longer shows the file's own.
  const objectiveAsRead = form.elements.objective.value ? null : reading.objective;
  const isShop = reading.problem === "ffsp";
  if (isShop) {
    byId("size").textContent = `${reading.tasks} jobs, ${reading.agents} machines`;
    showObjectives(["shop"], objectiveAsRead);
  } else {
    byId("size").textContent = `${reading.tasks} stops or orders, ${reading.agents} vehicles`;
    showObjectives(["fleet"], objectiveAsRead);
  }
  showColumns(reading.columns);
  showMessages(null, reading.notices);
}

/**
 * Show why the files cannot be read, with the menus that may settle it.
 * @param {Error & {columns?: Column[]}} error
 */
export function showReadingError(error) {
  if (error.columns) {
    showColumns(error.columns);
  }
  byId("reading").open = true;
  showMessages(error);
}

/**
 * Replace the error and the notices that are shown.
 * @param {?Error} error
 * @param {string[]} [notices]
 */
export function showMessages(error, notices = []) {
  byId("error").hidden = !error;
  // An error about unclear columns goes on to list them, and ends in a command to type.
  // Here the form's menus take the place of both.
  const [reason, advice] = (error?.message ?? "").split(/\n {2}In /);
  byId("error").textContent = advice ? `${reason}\nSettle this below.` : reason;
  byId("notices").replaceChildren(...notices.map((text) => element("li", {}, text)));
}

/**
 * Switch the buttons, the progress bar and the downloads between solving and idle.
 * @param {boolean} isRunning
 */
export function showRunning(isRunning) {
  byId("plan").hidden = isRunning;
  byId("stop").hidden = !isRunning;
  byId("progress").hidden = !isRunning;
  byId("downloads").classList.toggle("waiting", isRunning);
}

/** Offer the objectives of both fleets and shops, while it is not known which the files hold. */
export function showAllObjectives() {
  showObjectives(["shop", "fleet"], null);
}

function showObjectives(instanceKinds, objectiveAsRead) {
  const labels = Object.assign({}, ...instanceKinds.map((kind) => OBJECTIVES[kind]));
  const defaultLabel = objectiveAsRead
    ? `${labels[objectiveAsRead]} (as read)`
    : "As the file says";
  const options = Object.entries(labels).map(([value, label]) =>
    element("option", { value }, label),
  );

  const menu = form.elements.objective;
  const selected = menu.value;
  menu.replaceChildren(element("option", { value: "" }, defaultLabel), ...options);
  menu.value = selected;

  for (const fleetOption of form.querySelectorAll(".fleet")) {
    fleetOption.hidden = !instanceKinds.includes("fleet");
  }
}

function showColumns(columns) {
  byId("reading").hidden = columns.length === 0;
  const hasSeveralTables = new Set(columns.map((column) => column.table)).size > 1;
  const rows = columns.map((column) => {
    const hint = hasSeveralTables ? `${column.table} · ${column.example}` : column.example;
    const caption = element("span", {}, column.title, element("small", {}, hint));
    return element("label", {}, caption, fieldMenu(column, columnKey(column, columns)));
  });
  byId("columns").replaceChildren(...rows);
}

/** How a query names a column: by its title, and by its table too if another has that title. */
function columnKey({ table, title }, columns) {
  const isAmbiguous = columns.some((other) => other.title === title && other.table !== table);
  return isAmbiguous ? `${table}:${title}` : title;
}

/** The menu in which the user says what a column means. */
function fieldMenu(column, key) {
  const fieldAsRead = column.field ?? "ignore";
  const fields = new Set(["ignore", ...knownFields, fieldAsRead]);
  const options = [...fields].map((field) => {
    const label = field === "ignore" ? "not used" : field.replaceAll("_", " ");
    return element("option", { value: field }, label);
  });
  const menu = element("select", { className: column.field ? "" : "unused" }, ...options);
  menu.value = corrections.get(key) ?? fieldAsRead;
  menu.dataset.title = column.title;
  menu.onchange = () => corrections.set(key, menu.value);
  return menu;
}
