// The form: read the files, let the user correct the reading, run a job and follow it.

import { byId, element } from "./parts.js";
import * as plan from "./plan.js";

const OBJECTIVES = {
  fleet: { cost: "Total cost", makespan: "The last vehicle's finish", latency: "Customers' waiting", balance: "Uneven working days" },
  shop: { makespan: "The last job's finish", tardiness: "Lateness", flowtime: "Time in the shop" },
};
const POLL_MILLISECONDS = 300;
const form = byId("controls"), corrections = new Map();
let files = [], setup, job = null, turn = 0; // An answer to an earlier turn is dropped.

async function ask(path, options) {
  // An address with a password in it cannot be fetched, though the browser remembers the password.
  const response = await fetch(new URL(path, location.origin + location.pathname), options)
    .catch(() => { throw new Error("The service does not answer."); });
  const answer = await response.json();
  if (!response.ok) throw Object.assign(new Error(answer.error), answer);
  return answer;
}

function send(path) {
  const body = new FormData();
  const query = new URLSearchParams([...new FormData(form)].filter(([, value]) => value !== ""));
  for (const file of files) body.append("instance", file);
  for (const [title, field] of corrections) query.append("column", `${field}=${title}`);
  return ask(`${path}?${query}`, { method: "POST", body });
}

function tell(error, notices = []) {
  byId("error").hidden = !error;
  // The rest of a doubt repeats the columns and ends in a command; here the form settles it.
  const [doubts, command] = (error?.message ?? "").split(/\n {2}In /);
  byId("error").textContent = doubts + (command ? "\nSettle this below." : "");
  byId("notices").replaceChildren(...notices.map((text) => element("li", {}, text)));
}

function showColumns(columns = []) {
  byId("reading").hidden = !columns.length;
  const several = new Set(columns.map((each) => each.table)).size > 1;
  byId("columns").replaceChildren(...columns.map(({ table, title, field, example }) => {
    const shared = columns.some((other) => other.title === title && other.table !== table);
    const key = shared ? `${table}:${title}` : title;
    const fields = new Set(["ignore", ...setup.fields, field ?? "ignore"]);
    const menu = element("select", { className: field ? "" : "unused" }, ...[...fields].map((name) =>
      element("option", { value: name }, name === "ignore" ? "not used" : name.replaceAll("_", " "))));
    menu.value = corrections.get(key) ?? field ?? "ignore";
    menu.dataset.title = title;
    menu.onchange = () => corrections.set(key, menu.value);
    const hint = `${several ? `${table} · ` : ""}${example}`;
    return element("label", {}, element("span", {}, title, element("small", {}, hint)), menu);
  }));
}

function showObjectives(kinds, usual) {
  const menu = form.elements.objective, chosen = menu.value;
  const names = Object.assign({}, ...kinds.map((kind) => OBJECTIVES[kind]));
  menu.replaceChildren(
    element("option", { value: "" }, usual ? `${names[usual]} (as read)` : "As the file says"),
    ...Object.entries(names).map(([value, text]) => element("option", { value }, text)));
  menu.value = chosen;
  for (const label of form.querySelectorAll(".fleet")) label.hidden = !kinds.includes("fleet");
}

async function read() {
  const own = ++turn;
  try {
    const found = await send("read");
    if (own !== turn) return;
    const shop = found.problem === "ffsp";
    byId("size").textContent = shop ? `${found.tasks} jobs, ${found.agents} machines`
      : `${found.tasks} stops or orders, ${found.agents} vehicles`;
    showObjectives([shop ? "shop" : "fleet"], form.elements.objective.value ? null : found.objective);
    showColumns(found.columns);
    tell(null, found.notices);
  } catch (error) {
    if (own !== turn) return;
    if (error.columns) showColumns(error.columns);
    byId("reading").open = true;
    tell(error);
  }
}

function take(given) {
  if (!given.length) return;
  stop();
  job = null;
  files = [...given];
  corrections.clear();
  for (const name of ["objective", "vehicles", "capacity", "speed", "depot"]) form.elements[name].value = "";
  byId("chosen").textContent = files.map((file) => file.name).join(", ");
  byId("size").textContent = "";
  byId("plan").disabled = false;
  showColumns();
  showObjectives(["shop", "fleet"]);
  plan.clear();
  running(false);
  read();
}

function running(is) {
  byId("plan").hidden = is;
  byId("stop").hidden = byId("progress").hidden = !is;
  byId("downloads").classList.toggle("waiting", is);
}

function stop() {
  if (job) fetch(new URL(`jobs/${job}`, location.origin + location.pathname), { method: "DELETE", keepalive: true }).catch(() => {});
}

async function follow(id) {
  let shown = null;
  while (job === id) {
    const { state, progress, result, notices, error } = await ask(`jobs/${id}`);
    const over = state !== "queued" && state !== "running";
    const view = result && (over || result.cost !== shown) ? await ask(`jobs/${id}/view.json`) : null;
    if (job !== id) return;
    byId("progress").value = progress;
    tell(error && new Error(error), notices);
    if (view) {
      plan.show(view, result.name);
      shown = result.cost;
      for (const link of byId("downloads").querySelectorAll("a")) {
        link.href = `jobs/${id}/${link.dataset.file}`;
        link.download = `${result.name}.${link.dataset.file}`;
        link.hidden = link.dataset.file.endsWith("geojson") && view.map !== "globe";
      }
    }
    if (over) return;
    await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
  }
}

form.onsubmit = async (event) => {
  event.preventDefault();
  const own = files;
  running(true);
  byId("progress").removeAttribute("value");
  try {
    const { id } = await send("jobs");
    job = id;
    if (own !== files) return stop();
    plan.clear();
    await follow(id);
    if (innerWidth < 900) byId("result").scrollIntoView();
  } catch (error) {
    if (own === files) tell(error);
  }
  if (own === files) running(false);
};

form.onchange = ({ target }) => {
  if (target.id === "files") take(target.files);
  else if (files.length && (target.dataset.title !== undefined || (target.name && target.name !== "time_limit"))) read();
};
byId("files").onclick = ({ target }) => { target.value = ""; }; // So that an edited file is read again.
byId("example").onchange = async ({ target: { value } }) => {
  if (!value) return;
  const response = await fetch(new URL(`examples/${value}`, location.origin + location.pathname));
  take([new File([await response.blob()], value)]);
};
byId("stop").onclick = stop;
addEventListener("pagehide", stop);
addEventListener("dragover", (event) => { event.preventDefault(); byId("drop").classList.add("over"); });
addEventListener("dragleave", () => byId("drop").classList.remove("over"));
addEventListener("drop", (event) => {
  event.preventDefault();
  byId("drop").classList.remove("over");
  take(event.dataTransfer.files);
});

showObjectives(["shop", "fleet"]);
setup = await ask("setup");
form.elements.time_limit.max = setup.max_seconds;
byId("example").append(...setup.examples.map((name) => element("option", {}, name)));
