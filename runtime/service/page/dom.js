// Find and make elements. Users' text only ever becomes text nodes, never markup.

/**
 * Find an element of `index.html`.
 * @param {string} id
 * @returns {HTMLElement}
 */
export function byId(id) {
  return document.getElementById(id);
}

/**
 * Make an element.
 * @param {string} tag
 * @param {object} [properties] Those of the DOM, such as `className`.
 * @param {...(Node | string)} children
 * @returns {HTMLElement}
 */
export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/**
 * Make a table, without the columns that are empty.
 * @param {string[][]} rows The first has the columns' titles.
 * @returns {HTMLTableElement}
 */
export function table([titles, ...rows]) {
  const isFilled = (_cell, column) => rows.some((row) => row[column]);

  function tableRow(texts, cellTag) {
    const cells = texts.filter(isFilled).map((text) => element(cellTag, {}, text));
    return element("tr", {}, ...cells);
  }

  const head = element("thead", {}, tableRow(titles, "th"));
  const body = element("tbody", {}, ...rows.map((row) => tableRow(row, "td")));
  return element("table", {}, head, body);
}
