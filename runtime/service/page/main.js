// The page's flow: take files, have the columns and the fleet settled, and show the day.

import { asForm, fetchExample, fetchJson } from "./api.js";
import * as columns from "./columns.js";
import { attempt, openDialog, showError } from "./dialogs.js";
import { byId, options } from "./dom.js";
import { openFleet } from "./fleet.js";
import { openKept } from "./kept.js";
import * as plan from "./plan.js";
import * as session from "./session.js";
import * as sidebar from "./sidebar.js";

/** Files belong to the day that is being set up. Once it has a plan, the user is asked. */
async function takeFiles(files) {
  const form = await asForm(files);
  if (session.day?.has_plan) {
    askAboutFiles(files, form);
    return;
  }
  byId("columns-dialog").close();
  byId("fleet-dialog").close();
  await (session.day ? session.change("files", form) : session.openFiles(form));
  await askWhatIsNeeded();
}

function askAboutFiles(files, form) {
  for (const dialog of document.querySelectorAll("dialog")) {
    dialog.close();
  }
  const names = files.map((file) => file.name).join(", ");
  byId("drop-title").textContent = `What ${files.length > 1 ? "are" : "is"} ${names}?`;
  openDialog("drop-dialog", (_, choice) =>
    choice === "new"
      ? session.openFiles(form)
      : session.change(choice === "add" ? "files" : "own-plan", form),
  );
}

/** Open the dialog that the day needs next. With none, Plan is the next step. */
async function askWhatIsNeeded() {
  if (session.day.needs === "columns") {
    await columns.openColumns();
  } else if (session.day.needs === "fleet") {
    await openFleet();
  } else {
    byId("plan").focus();
  }
}

function openFromAddress() {
  attempt(() => session.open(new URLSearchParams(location.hash.slice(1)).get("day")));
}

function onKey(event) {
  const isTyping = event.target.closest("input, dialog");
  if ((event.ctrlKey || event.metaKey) && event.key.toLowerCase() === "z" && !isTyping) {
    event.preventDefault();
    byId(event.shiftKey ? "redo" : "undo").click();
  }
}

function hasFiles(event) {
  return event.dataTransfer.types.includes("Files");
}

session.events.addEventListener("day", () => {
  sidebar.draw();
  plan.draw();
});
session.events.addEventListener("progress", ({ detail }) => {
  sidebar.showProgress(detail.progress);
  if (detail.plan) {
    plan.drawBestSoFar(detail.plan);
  }
});
for (const id of ["columns-dialog", "fleet-dialog", "drop-dialog"]) {
  byId(id).addEventListener("done", () => attempt(askWhatIsNeeded));
}

byId("files").onchange = ({ target }) => {
  const files = [...target.files];
  attempt(() => takeFiles(files)).then(() => {
    target.value = ""; // So that an edited file can be chosen again.
  });
};
byId("add-files").onclick = () => byId("files").click();
byId("example").onchange = ({ target }) =>
  attempt(async () => {
    await session.openFiles(await asForm([await fetchExample(target.value)]));
    target.value = "";
    await askWhatIsNeeded();
  });
byId("open-kept").onclick = () => attempt(openKept);
byId("open-columns").onclick = () => attempt(columns.openColumns);
byId("open-fleet").onclick = () => attempt(openFleet);

addEventListener("dragover", (event) => {
  if (hasFiles(event)) {
    event.preventDefault();
    byId("drop").classList.add("over");
  }
});
addEventListener("dragleave", () => byId("drop").classList.remove("over"));
addEventListener("drop", (event) => {
  if (hasFiles(event)) {
    event.preventDefault();
    byId("drop").classList.remove("over");
    const files = [...event.dataTransfer.files];
    attempt(() => takeFiles(files));
  }
});
addEventListener("keydown", onKey);
addEventListener("hashchange", openFromAddress);
addEventListener("focus", () => session.refresh().catch(() => {}));

try {
  const setup = await fetchJson("setup");
  columns.applySetup(setup);
  byId("example").append(...options(setup.examples));
  openFromAddress();
} catch (error) {
  showError(byId("controls"), error.message);
}
