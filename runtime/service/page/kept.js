// The list of what the service keeps: days, layouts and fleets.

import { fetchJson } from "./api.js";
import { attempt, openDialog, showError } from "./dialogs.js";
import { button, byId, element } from "./dom.js";
import * as session from "./session.js";

/** Open the list. */
export async function openKept() {
  await draw();
  openDialog("kept-dialog", async () => {});
}

async function draw() {
  const { days, layouts, fleets } = await fetchJson("desk/kept");
  const named = (route, name) => `desk/${route}?name=${encodeURIComponent(name)}`;
  const dayRows = days.map(({ id, name, date }) => {
    const title = button(`${date} · ${name}`, () => openDay(id));
    return row(title, name, `desk/days/${id}`, `desk/days/${id}/day.zip`, `${name}.zip`);
  });
  const layoutRows = Object.entries(layouts).map(([name, files]) => {
    const path = named("layouts", name);
    return row(element("span", {}, files.join(", ")), name, path, path, `${name}.toml`);
  });
  const fleetRows = Object.keys(fleets).map((name) => {
    const path = named("fleets", name);
    return row(element("span", {}, name), name, path, path, `${name}.json`);
  });
  byId("kept").replaceChildren(
    section("Days", dayRows),
    section("How files like these are read", layoutRows),
    section("Fleets", fleetRows),
  );
}

function section(title, rows) {
  const content = rows.length > 0 ? element("ul", {}, ...rows) : element("small", {}, "None yet.");
  return element("section", {}, element("h3", {}, title), content);
}

function row(title, name, path, exportPath, download) {
  const link = element("a", { href: exportPath, download, ariaLabel: `Export ${name}` }, "Export");
  const remove = button("Delete", () => forget(name, path), { ariaLabel: `Delete ${name}` });
  return element("li", {}, title, link, remove);
}

function openDay(id) {
  byId("kept-dialog").close();
  attempt(() => session.open(id));
}

async function forget(name, path) {
  if (!confirm(`Delete ${name}? That cannot be undone.`)) {
    return;
  }
  try {
    await fetchJson(path, "DELETE");
    if (session.day && path === session.dayPath()) {
      await session.open(null);
    }
    await draw();
    byId("new-day").focus();
  } catch (error) {
    showError(byId("kept-dialog"), error.message);
  }
}

byId("new-day").onclick = () => openDay(null);
