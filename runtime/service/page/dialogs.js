// What all dialogs share, and the page's own place for an error.

import { byId } from "./dom.js";

/**
 * Show an error in a dialog or in the sidebar, or take it away.
 * @param {HTMLElement} place
 * @param {?string} message
 */
export function showError(place, message) {
  const line = place.querySelector(".error");
  line.hidden = !message;
  line.textContent = message ?? "";
}

/**
 * Do something, and show in the sidebar why it failed.
 * @param {() => Promise<unknown>} step
 */
export async function attempt(step) {
  showError(byId("controls"), null);
  try {
    await step();
  } catch (error) {
    showError(byId("controls"), error.message);
  }
}

/**
 * Open a dialog. It closes once its form has been submitted with success, and else says why not.
 * @param {string} id
 * @param {(fields: HTMLFormControlsCollection, button: string) => Promise<unknown>} submit
 * @returns {HTMLFormControlsCollection} Its fields.
 */
export function openDialog(id, submit) {
  const dialog = byId(id);
  const form = dialog.querySelector("form");
  form.reset();
  showError(dialog, null);
  showError(byId("controls"), null);
  form.querySelector("[data-closes]").onclick = () => dialog.close();
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (dialog.ariaBusy) {
      return;
    }
    dialog.ariaBusy = "true";
    try {
      await submit(form.elements, event.submitter?.value);
      dialog.close();
      dialog.dispatchEvent(new Event("done"));
    } catch (error) {
      showError(dialog.open ? dialog : byId("controls"), error.message);
    } finally {
      dialog.ariaBusy = null;
    }
  };
  dialog.showModal();
  return form.elements;
}

/**
 * Read some of a form's fields.
 * @param {HTMLFormControlsCollection} fields
 * @param {string[]} names
 * @returns {Object<string, string>}
 */
export function valuesOf(fields, names) {
  return Object.fromEntries(names.map((name) => [name, fields.namedItem(name).value]));
}
