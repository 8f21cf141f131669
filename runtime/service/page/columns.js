// The menus that say how a day's tables are read. Each change is tried at once, and none is kept
// until the user accepts them all.

/** @import { Part } from "./types.js" */

import { asSentence, fetchJson } from "./api.js";
import { openDialog, showError } from "./dialogs.js";
import { button, byId, element, options, redraw } from "./dom.js";
import { rowControls } from "./rows.js";
import * as session from "./session.js";

const ROLES = {
  stops: "Stops",
  orders: "Orders with a pickup and a delivery",
  depots: "Depots",
  vehicles: "Vehicles",
  legs: "Distances or travel times",
  jobs: "A shop's jobs",
  operations: "A shop's processing times",
  machines: "A shop's machines",
  setups: "A shop's changeovers",
  downtime: "A shop's downtime",
};
const NUM_SAMPLES = 3;

let setup = null; // The fields of each role, and the units of each kind of field.
let view = null; // As `ColumnsView` in `runtime/service/day_view.py`.
let numTries = 0; // Only the answer to the latest is shown.

/**
 * Take what the menus offer.
 * @param {{roles: object, units: object}} fromService
 */
export function applySetup(fromService) {
  setup = fromService;
}

/** Open the dialog with the day's own menus. */
export async function openColumns() {
  view = await fetchJson(session.dayPath("columns"), "POST", null);
  openDialog("columns-dialog", () => session.act({ type: "SetMenus", menus: view.menus }));
  draw();
  byId("parts").querySelector("select")?.focus();
}

/** Change the menus, and show what the service makes of them. */
async function change(edit) {
  edit();
  numTries += 1;
  const thisTry = numTries;
  try {
    const answer = await fetchJson(session.dayPath("columns"), "POST", view.menus);
    if (thisTry === numTries) {
      view = answer;
      draw();
    }
  } catch (error) {
    showError(byId("columns-dialog"), error.message);
  }
}

function draw() {
  const { parts } = view.menus;
  const isRead = (table) =>
    parts.some((part) => part.rows?.includes(table) || part.joins.some((j) => j.table === table));
  const unread = Object.keys(view.tables).filter((table) => !isRead(table));
  redraw(byId("parts"), [...parts.map(partSection), ...unread.map(unreadSection)]);
  byId("questions").replaceChildren(...view.questions.map((text) => element("li", {}, text)));
  showError(byId("columns-dialog"), view.problem && asSentence(view.problem));
}

function roleMenu(name, role, onChoose) {
  const choices = [["", "Not used"], ...Object.entries(ROLES)];
  const menu = element("select", { name, ariaLabel: "What these rows are" }, ...options(choices));
  menu.value = role;
  menu.onchange = () => change(() => onChoose(menu.value));
  return menu;
}

function unreadSection(table) {
  const { parts } = view.menus;
  const menu = roleMenu(`role of ${table}`, "", (role) => {
    parts.push({ role, rows: table, fields: [], joins: [], filters: [] });
  });
  const titles = view.tables[table].map(([name]) => name).join(", ");
  const heading = element("h3", {}, menu, ` ${table}`);
  return element("section", {}, heading, element("small", {}, titles));
}

/** @param {Part} part */
function partSection(part, index) {
  const [numRows, columns, error] = view.previews[index];
  const menu = roleMenu(`role ${index}`, part.role, (role) => {
    if (role) {
      const known = choicesOf(role).map(([field]) => field);
      Object.assign(part, { role, fields: part.fields.filter((f) => known.includes(f.field)) });
    } else {
      view.menus.parts.splice(index, 1);
    }
  });
  const heading = element("h3", {}, menu, ` ${numRows} ${numRows === 1 ? "row" : "rows"}`);
  const rows = columns.map((column) => columnRow(part, index, column));
  const section = element("section", {}, heading);
  if (part.rows) {
    section.append(...rowControls(part, index, columns, view.tables, change));
  }
  if (error) {
    section.append(element("p", { className: "hint" }, asSentence(error)));
  }
  section.append(element("div", { className: "columns" }, ...rows), ...fixedValues(part, columns));

  // A depot that is one row of the stops' table repeats all of its columns.
  const isRoutine = part.role === "depots" && numRows > 0 && !view.problem;
  if (isRoutine && rows.length > 0) {
    const samples = columns.map(([, values]) => values[0]).filter(Boolean);
    heading.append(element("small", {}, ` ${samples.slice(0, NUM_SAMPLES).join(" · ")}`));
    const details = element("details", {}, element("summary", {}, "Its columns"));
    details.append(...[...section.children].slice(1));
    details.open = byId("parts").querySelector(`[data-part="${index}"]`)?.open ?? false;
    details.dataset.part = index;
    section.append(details);
  }
  return section;
}

/** The lines that no column's menu shows: one value for all rows, or the cells of a square table. */
function fixedValues(part, columns) {
  const others = part.fields.filter((f) => !columns.some(([name]) => name === f.column));
  return others.map((field) => {
    const value = { true: "yes", false: "no" }[field.value] ?? field.value;
    const what = field.column === "*" ? "the table's cells" : (field.column ?? `${value}, for all`);
    const remove = () => change(() => part.fields.splice(part.fields.indexOf(field), 1));
    const text = `${field.field.replaceAll("_", " ")}: ${what} `;
    return element("p", { className: "hint" }, text, button("Remove", remove));
  });
}

function choicesOf(role) {
  return Object.values(setup.roles[role]).flat();
}

function columnRow(part, index, [name, values]) {
  const field = part.fields.find((entry) => entry.column === name);
  const samples = element("small", {}, values.slice(0, NUM_SAMPLES).join(" · "));
  const groups = Object.entries(setup.roles[part.role]).map(([label, choices]) =>
    element("optgroup", { label }, ...options(choices)),
  );
  const menu = element("select", { name: `${index} ${name}` }, ...options([["", "not used"]]));
  menu.append(...groups);
  menu.value = field?.field ?? "";
  menu.className = field ? "" : "unused";
  menu.onchange = () => change(() => chooseField(part, name, menu.value));
  const label = element("label", {}, element("span", {}, name, samples), menu);
  return element("div", {}, label, field ? unitMenu(part, index, field) : "");
}

/** A field that takes one column is taken from the one that had it. */
function chooseField(part, column, field) {
  const takesSeveral = choicesOf(part.role).find(([name]) => name === field)?.[3];
  const isReplaced = (entry) =>
    entry.column === column || (entry.field === field && !(takesSeveral && entry.column));
  part.fields = part.fields.filter((entry) => !isReplaced(entry));
  if (field) {
    part.fields.push({ field, column });
  }
}

function unitMenu(part, index, field) {
  const [, , kind] = choicesOf(part.role).find(([name]) => name === field.field);
  const units = new Set([...setup.units[kind], ...(field.unit ? [field.unit] : [])]);
  if (units.size === 0) {
    return "";
  }
  const properties = {
    name: `unit ${index} ${field.column}`,
    ariaLabel: `Unit of ${field.column}`,
  };
  const menu = element("select", properties, ...options([["", "unit"], ...units]));
  menu.value = field.unit ?? "";
  menu.onchange = () =>
    change(() => {
      field.unit = menu.value || null;
    });
  return menu;
}
