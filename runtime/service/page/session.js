// The day that the page shows, and the steps that change it. The service keeps every step.

/** @import { Day, Plan } from "./types.js" */

import { fetchJson } from "./api.js";

const POLL_MILLISECONDS = 400;
const CONFLICT = 409;

/** @type {?Day} */
export let day = null;
export let isBusy = false;

/** Sends "day" when `day` or `isBusy` changes, and "progress" while a step is worked out. */
export const events = new EventTarget();

function show(newDay) {
  day = newDay;
  const hash = day ? `#day=${day.id}` : "";
  if (location.hash !== hash) {
    history.replaceState(null, "", location.pathname + hash);
  }
  events.dispatchEvent(new Event("day"));
}

/**
 * The path of the day, or of something that belongs to it.
 * @param {string} [part]
 * @returns {string}
 */
export function dayPath(part = "") {
  return `desk/days/${day.id}${part && "/"}${part}`;
}

/**
 * Show a kept day, or none.
 * @param {?(number | string)} id
 */
export async function open(id) {
  show(id ? await fetchJson(`desk/days/${id}`) : null);
  if (day?.is_busy && !isBusy) {
    await whileBusy(async () => {
      await followWork(() => true, true);
      return fetchJson(dayPath());
    });
  }
}

/** Show what another tab has done to the day. */
export async function refresh() {
  if (day && !isBusy) {
    const kept = await fetchJson(dayPath());
    if (!isBusy && kept.id === day?.id && kept.revision > day.revision) {
      show(kept);
    }
  }
}

/**
 * Begin a day.
 * @param {FormData} files
 */
export function openFiles(files) {
  return whileBusy(() => fetchJson("desk/days", "POST", files));
}

/**
 * Take a step.
 * @param {object} action One of those in `runtime/desk/actions.py`.
 */
export function act(action) {
  return change("actions", action);
}

/**
 * Send a change of the day. If another tab has come between, its state is shown.
 * @param {string} route
 * @param {FormData | object} content
 */
export async function change(route, content) {
  let isAnswered = false;
  try {
    await whileBusy(() => {
      followWork(() => !isAnswered, false).catch(() => {}); // The change itself tells of a fault.
      return fetchJson(`${dayPath(route)}?revision=${day.revision}`, "POST", content);
    });
  } catch (error) {
    if (error.status === CONFLICT) {
      await refresh();
    }
    throw error;
  } finally {
    isAnswered = true;
  }
}

/** End the search with its best plan so far. */
export function stop() {
  return fetchJson(dayPath("work"), "DELETE");
}

async function whileBusy(fetchDay) {
  if (isBusy) {
    throw new Error("The last step is still being worked out.");
  }
  isBusy = true;
  events.dispatchEvent(new Event("day"));
  let newDay = day;
  try {
    newDay = await fetchDay();
  } finally {
    isBusy = false;
    show(newDay);
  }
}

/** Tell of the progress and of each better plan, for as long as that is wanted. */
async function followWork(isWanted, endsWithTheWork) {
  const path = dayPath("work");
  let shown = "";
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
    const work = isWanted() && (await fetchJson(`${path}?shown=${shown}`));
    if (!isWanted() || !isBusy || (endsWithTheWork && !work.is_busy)) {
      return;
    }
    shown = work.cost ?? shown;
    events.dispatchEvent(new CustomEvent("progress", { detail: work }));
  }
}
