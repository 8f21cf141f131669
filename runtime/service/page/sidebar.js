// The controls beside the plan.

import { asSentence } from "./api.js";
import { attempt } from "./dialogs.js";
import { byId, element } from "./dom.js";
import * as forms from "./forms.js";
import * as session from "./session.js";

const EMPTY_WORDS = [byId("chosen").textContent, byId("size").textContent];
const NEEDS = {
  columns: "First say how the columns are read.",
  fleet: "First fill in the fleet.",
  files: "",
};

let shownRevision = null;

/** Show the day's files, what can be done next, and its notices. */
export function draw() {
  const { day, isBusy } = session;
  const isShop = Boolean(day?.facts?.is_shop);
  document.body.classList.toggle("is-shop", isShop);
  document.body.classList.toggle("is-busy", isBusy);
  document.title = day ? `${day.name} · PARCO planner` : "PARCO planner";
  byId("chosen").textContent = day ? day.files.join(", ") : EMPTY_WORDS[0];
  const facts = [day?.date, day?.facts?.size].filter(Boolean).join(" · ");
  byId("size").textContent = day ? facts : EMPTY_WORDS[1];
  if (isBusy && !day) {
    byId("size").textContent = "Reading. Looking addresses up takes a second each.";
  }
  byId("example").hidden = Boolean(day);
  byId("day").hidden = !day;
  if (!day) {
    return;
  }

  byId("problem").hidden = !day.needs;
  const problem = day.problem ? asSentence(day.problem) : "";
  byId("problem").textContent = `${problem} ${NEEDS[day.needs] ?? ""}`;
  byId("open-columns").hidden = !day.has_tables;
  byId("open-report").textContent = isShop ? "Machine down" : "Van late or out";
  byId("open-order").textContent = isShop ? "New job" : "New order";
  byId("set-time").textContent = day.waves ? "What to send?" : "Go on";
  byId("plan").textContent = day.has_plan ? "Plan again" : "Plan";
  byId("plan").classList.toggle("primary", !day.has_plan || day.is_stale);
  byId("undo").textContent = day.undo ? `Undo: ${day.undo}` : "Undo";
  byId("redo").title = day.redo ?? "";
  if (shownRevision !== `${day.id} ${day.revision}`) {
    shownRevision = `${day.id} ${day.revision}`;
    byId("time").elements.now.value = day.now;
  }
  enableButtons(day, isBusy);
  byId("stop").hidden = true;
  byId("progress").hidden = true;
  const notices = day.notices.map((text) => element("li", {}, asSentence(text)));
  byId("notices").replaceChildren(...notices);
}

/** A button that cannot be used keeps the keyboard's focus, which `disabled` would take from it. */
function enableButtons(day, isBusy) {
  const isReady = !day.needs;
  const hasBegun = isReady && (day.has_plan || Boolean(day.waves));
  const canBeUsed = {
    "open-columns": true,
    "open-fleet": day.needs !== "columns",
    "open-options": isReady,
    plan: isReady,
    improve: isReady && day.has_plan,
    undo: day.undo,
    redo: day.redo,
    "set-time": hasBegun,
    "open-report": hasBegun,
    "open-order": isReady,
    "open-cancel": isReady,
  };
  for (const [id, isUsable] of Object.entries(canBeUsed)) {
    byId(id).ariaDisabled = String(isBusy || !isUsable);
  }
}

/**
 * Show how far a step is that takes a while.
 * @param {number} [progress] From 0 to 1.
 */
export function showProgress(progress = 0) {
  byId("stop").hidden = false;
  byId("progress").hidden = false;
  byId("progress").value = progress;
}

byId("controls").addEventListener(
  "click",
  (event) => {
    if (event.target.ariaDisabled === "true") {
      event.preventDefault();
      event.stopPropagation();
    }
  },
  { capture: true },
);
for (const [id, type] of Object.entries({
  plan: "Plan",
  improve: "Improve",
  undo: "Undo",
  redo: "Redo",
})) {
  byId(id).onclick = () => attempt(() => session.act({ type }));
}
byId("stop").onclick = () => attempt(session.stop);
byId("time").onsubmit = (event) => {
  event.preventDefault();
  attempt(() => session.act({ type: "SetTime", now: event.target.elements.now.value }));
};
byId("open-options").onclick = forms.openOptions;
byId("open-order").onclick = forms.openNewOrder;
byId("open-report").onclick = forms.openReport;
byId("open-cancel").onclick = forms.openCancel;
