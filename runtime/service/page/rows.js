// The controls that choose a part's rows: its table, its joins and its filters.

/** @import { Part } from "./types.js" */

import { button, element, options } from "./dom.js";

const TESTS = ["is", "is not", "is below", "is above", "is blank", "is not blank"];

/**
 * Make a line for the table, and one for each join and each filter.
 * @param {Part} part
 * @param {number} index Of the part.
 * @param {[name: string, values: string[]][]} columns Of its rows.
 * @param {Object<string, [name: string, values: string[]][]>} tables
 * @param {(edit: () => void) => void} change Makes an edit, and shows its effect.
 * @returns {HTMLElement[]}
 */
export function rowControls(part, index, columns, tables, change) {
  const names = columns.map(([name]) => name);
  const others = Object.keys(tables).filter((table) => table !== part.rows);

  /** A menu for one key of the part, a join or a filter. */
  function menu(target, key, label, choices, afterwards = () => {}) {
    const control = element("select", { name: `${label} ${index}`, ariaLabel: label });
    control.append(...options(choices));
    control.value = target[key];
    control.onchange = () =>
      change(() => {
        target[key] = control.value;
        afterwards();
      });
    return control;
  }

  function line(list, number, ...children) {
    const remove = button("Remove", () => change(() => list.splice(number, 1)));
    return element("p", { className: "rule" }, ...children, remove);
  }

  function joinLine(join, number) {
    const label = `Join ${number + 1}`;
    const keys = tables[join.table].map(([name]) => name);
    const matchKeys = () => Object.assign(join, likelyKeys(columns, tables[join.table]));
    return line(
      part.joins,
      number,
      "Add the columns of",
      menu(join, "table", `${label}: table`, others, matchKeys),
      "where its",
      menu(join, "key", `${label}: its column`, keys),
      "is this row's",
      menu(join, "column", `${label}: own column`, names),
    );
  }

  function filterLine(filter, number) {
    const label = `Filter ${number + 1}`;
    const values = columns.find(([name]) => name === filter.column)?.[1] ?? [];
    const list = element("datalist", { id: `values-${index}-${number}` }, ...options(values));
    const value = element("input", { name: `${label}: value ${index}`, value: filter.value });
    value.ariaLabel = `${label}: value`;
    value.hidden = filter.test.endsWith("blank");
    value.setAttribute("list", list.id);
    value.onchange = () => change(() => Object.assign(filter, { value: value.value }));
    const column = menu(filter, "column", `${label}: column`, names);
    const test = menu(filter, "test", `${label}: test`, TESTS);
    return line(part.filters, number, "Only rows whose", column, test, value, list);
  }

  const isQuery = !(part.rows in tables);
  const sources = [
    ...(isQuery ? [[part.rows, describeQuery(part.rows)]] : []),
    ...Object.keys(tables),
  ];
  const first = element("p", { className: "rule" }, "From", menu(part, "rows", "Table", sources));
  const addFilter = () => part.filters.push({ column: names[0], test: "is not blank", value: "" });
  first.append(button("Filter the rows", () => change(addFilter), { name: `filter ${index}` }));
  if (others.length > 0 && Object.keys(tables).length > 1) {
    const table = others.find((name) => !part.rows.includes(name)) ?? others[0];
    const addJoin = () => part.joins.push({ table, ...likelyKeys(columns, tables[table]) });
    first.append(button("Join a table", () => change(addJoin), { name: `join ${index}` }));
  }
  return [first, ...part.joins.map(joinLine), ...part.filters.map(filterLine)];
}

/** The two columns that share the most sample values, or else a title. */
function likelyKeys(own, others) {
  let best = { score: -1 };
  for (const [column, values] of own) {
    for (const [key, keyValues] of others) {
      const shared = values.filter((value) => keyValues.includes(value)).length;
      const score = shared + 100 * (column.toLowerCase() === key.toLowerCase());
      best = score > best.score ? { score, column, key } : best;
    }
  }
  return { column: best.column, key: best.key };
}

/** Put the query of a guess into fewer and plainer words. */
function describeQuery(query) {
  return query
    .replace(/^SELECT[\s\S]*?\sFROM\s/, "")
    .replace(/\s(LEFT |CROSS )?JOIN\s/g, ", with ")
    .replace(/\b(WHERE|ON|IS NOT|NOT IN|IN|AND)\b/g, (word) => word.toLowerCase())
    .replaceAll('"', "");
}
