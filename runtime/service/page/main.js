// The page's flow: take files, have them read, start a background solve and follow it.

import { fetchExample, fetchJson, postFiles, requestStop } from "./api.js";
import { byId } from "./dom.js";
import * as form from "./form.js";
import * as plan from "./plan.js";

const POLL_MILLISECONDS = 300;
const NARROW_SCREEN_PIXELS = 900; // Below this, `style.css` puts the plan under the form.

let files = [];
let solveId = null; // Of the background solve that the page follows.
let numReads = 0; // Only the answer to the latest read is shown.

function chooseFiles(newFiles) {
  if (newFiles.length === 0) {
    return;
  }
  stopSolve();
  solveId = null;
  files = [...newFiles];
  form.resetFor(files);
  plan.clear();
  form.showRunning(false);
  readFiles();
}

async function readFiles() {
  numReads += 1;
  const thisRead = numReads;
  try {
    const reading = await postFiles("read", form.buildQuery(), files);
    if (thisRead === numReads) {
      form.showReading(reading);
    }
  } catch (error) {
    if (thisRead === numReads) {
      form.showReadingError(error);
    }
  }
}

async function solve() {
  const submittedFiles = files; // The user may choose others at any `await`.
  form.showRunning(true);
  byId("progress").removeAttribute("value");
  try {
    const { id } = await postFiles("jobs", form.buildQuery(), files);
    solveId = id;
    if (files !== submittedFiles) {
      stopSolve();
      return;
    }
    plan.clear();
    await followSolve(id);
    if (innerWidth < NARROW_SCREEN_PIXELS) {
      byId("result").scrollIntoView();
    }
  } catch (error) {
    if (files === submittedFiles) {
      form.showMessages(error);
    }
  }
  if (files === submittedFiles) {
    form.showRunning(false);
  }
}

/** Poll a background solve and show each better plan, until it ends or the page moves on. */
async function followSolve(id) {
  let shownCost = null;
  while (solveId === id) {
    const { state, progress, result, notices, error } = await fetchJson(`jobs/${id}`);
    const hasEnded = state !== "queued" && state !== "running";
    let view = null;
    if (result && (hasEnded || result.cost !== shownCost)) {
      view = await fetchJson(`jobs/${id}/view.json`);
    }
    if (solveId !== id) {
      return;
    }

    byId("progress").value = progress;
    form.showMessages(error ? new Error(error) : null, notices);
    if (view) {
      plan.show(view, result.name);
      linkDownloads(id, result.name, view);
      shownCost = result.cost;
    }
    if (hasEnded) {
      return;
    }
    await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
  }
}

function linkDownloads(id, instanceName, view) {
  for (const link of byId("downloads").querySelectorAll("a")) {
    const fileName = link.dataset.file;
    link.href = `jobs/${id}/${fileName}`;
    link.download = `${instanceName}.${fileName}`;
    link.hidden = fileName.endsWith("geojson") && view.map !== "globe";
  }
}

function stopSolve() {
  if (solveId) {
    requestStop(solveId);
  }
}

byId("controls").onsubmit = (event) => {
  event.preventDefault();
  solve();
};
byId("controls").onchange = ({ target }) => {
  if (target.id === "files") {
    chooseFiles(target.files);
  } else if (files.length > 0 && form.affectsReading(target)) {
    readFiles();
  }
};
byId("files").onclick = ({ target }) => {
  target.value = ""; // So that an edited file is read again.
};
byId("example").onchange = async ({ target }) => {
  if (target.value) {
    chooseFiles([await fetchExample(target.value)]);
  }
};
byId("stop").onclick = stopSolve;
addEventListener("pagehide", stopSolve);

addEventListener("dragover", (event) => {
  event.preventDefault();
  byId("drop").classList.add("over");
});
addEventListener("dragleave", () => byId("drop").classList.remove("over"));
addEventListener("drop", (event) => {
  event.preventDefault();
  byId("drop").classList.remove("over");
  chooseFiles(event.dataTransfer.files);
});

form.showAllObjectives();
form.applySetup(await fetchJson("setup"));
