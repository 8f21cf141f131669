// What the page's modules share. Users' text only ever becomes text nodes, never markup.

export const byId = (id) => document.getElementById(id);

/** A new element with properties, and children that are elements or text. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const PALETTE = ["#2563eb", "#ea580c", "#16a34a", "#9333ea", "#0891b2",
                 "#db2777", "#a16207", "#4d7c0f", "#475569", "#b91c1c"];

/** Of a vehicle or a job. Past the palette, the golden angle keeps neighbours apart. */
export const colour = (index) => PALETTE[index] ?? `hsl(${(index * 137.5) % 360} 65% 42%)`;

/** A lane's list, without the columns that are empty. */
export function table([titles, ...rows]) {
  const filled = (_, column) => rows.some((row) => row[column]);
  const line = (cells, tag) => element("tr", {}, ...cells.filter(filled).map((text) => element(tag, {}, text)));
  return element("table", {},
    element("thead", {}, line(titles, "th")),
    element("tbody", {}, ...rows.map((row) => line(row, "td"))));
}
