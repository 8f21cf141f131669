// The fleet's form. What is typed here wins over the files.

import { asSentence, fetchJson } from "./api.js";
import { openDialog } from "./dialogs.js";
import { button, byId, element, options, redraw } from "./dom.js";
import * as session from "./session.js";

// Each field of a vehicle type, with its words and an example.
const FIELDS = {
  count: ["How many", "3"],
  capacity: ["Capacity", "800"],
  speed: ["Speed in km/h", "30"],
  shift: ["Shift", "08:00-17:00"],
  name: ["Name", "Van"],
  distance_cost: ["Cost a km", "1"],
  hourly_cost: ["Cost an hour", "0"],
  fixed_cost: ["Cost if used", "0"],
};
const RELOADS = [
  ["no", "no"],
  ["yes", "yes, after reloading"],
];

let types = []; // As in `VehicleType` of `runtime/desk/state.py`.

/** Open the form with the day's fleet. */
export async function openFleet() {
  const { day } = session;
  const { fleets } = await fetchJson("desk/kept");
  const fields = openDialog("fleet-dialog", (fields) => {
    const filledIn = types.filter((type) => Object.values(type).some(Boolean));
    const fleet = { types: filledIn, depot: fields.depot.value };
    return session.act({ type: "SetFleet", fleet, keep_as: fields.keep_as.value });
  });
  byId("fleet-hint").textContent = hint(day);
  const address = day.finds_addresses ? "an address, " : "";
  fields.depot.placeholder = `${address}latitude, longitude, or a row's id; blank if in the files`;
  byId("kept-fleet").hidden = Object.keys(fleets).length === 0;
  fields.kept.replaceChildren(...options(["", ...Object.keys(fleets)]));
  fields.kept.onchange = () => fields.kept.value && fill(fields, fleets[fields.kept.value]);
  fill(fields, day.fleet);
  byId("vehicle-types").querySelector("input").focus();
}

function hint(day) {
  if (day.facts?.has_own_vehicles) {
    return "Your files have vehicles. What you type here wins; what you leave blank stays as it is.";
  }
  const isAboutVehicles = /no vehicles|need a speed/.test(day.problem);
  const problem = day.problem && !isAboutVehicles ? `${asSentence(day.problem)} ` : "";
  return `${problem}Say which vehicles you have. A blank capacity or shift is no limit.`;
}

function fill(fields, fleet) {
  types = structuredClone(fleet.types.length > 0 ? fleet.types : [{}]);
  fields.depot.value = fleet.depot;
  drawTypes();
}

function drawTypes() {
  redraw(byId("vehicle-types"), types.map(typeRow));
}

function typeRow(type, index) {
  const { facts } = session.day;
  const hasOwn = facts?.has_own_vehicles;
  const inputs = Object.entries(FIELDS).map(([field, [words, example]]) => {
    const input = element("input", {
      name: `${field} ${index}`,
      value: type[field] ?? "",
      placeholder: hasOwn ? "as in the files" : `such as ${example}`,
    });
    input.oninput = () => {
      type[field] = input.value;
    };
    const unit = field === "capacity" && facts?.load_unit ? ` in ${facts.load_unit}` : "";
    return element("label", {}, words + unit, input);
  });

  const choices = hasOwn ? [["", "as in the files"], ...RELOADS] : [["", "no"], RELOADS[1]];
  const reloads = element("select", { name: `reloads ${index}` }, ...options(choices));
  reloads.value = type.reloads === "no" && !hasOwn ? "" : (type.reloads ?? "");
  reloads.onchange = () => {
    type.reloads = reloads.value;
  };
  const row = element("fieldset", {}, ...inputs, element("label", {}, "More trips", reloads));
  if (types.length > 1) {
    row.append(
      button("Remove", () => {
        types.splice(index, 1);
        drawTypes();
        byId("add-type").focus();
      }),
    );
  }
  return row;
}

byId("add-type").onclick = () => {
  types.push({});
  drawTypes();
  byId("vehicle-types").lastChild.querySelector("input").focus();
};
