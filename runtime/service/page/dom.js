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

/**
 * Make a button that submits no form.
 * @param {string} text
 * @param {() => void} onclick
 * @param {object} [properties]
 * @returns {HTMLButtonElement}
 */
export function button(text, onclick, properties = {}) {
  return element("button", { type: "button", onclick, ...properties }, text);
}

/**
 * Make the options of a menu.
 * @param {(string | number | [value: string, words: string])[]} choices
 * @returns {HTMLOptionElement[]}
 */
export function options(choices) {
  return choices.map((choice) => {
    const [value, words] = Array.isArray(choice) ? choice : [choice, choice];
    return element("option", { value }, String(words));
  });
}

/**
 * Draw a part of the page anew, and give the keyboard's focus to the control with the same `name`.
 * @param {HTMLElement} node
 * @param {Node[]} children
 */
export function redraw(node, children) {
  const name = node.contains(document.activeElement) && document.activeElement.name;
  node.replaceChildren(...children);
  if (name) {
    focusOn(node, name);
  }
}

/**
 * Give the focus to the control of some name, if there is one.
 * @param {HTMLElement} node
 * @param {string} name
 */
export function focusOn(node, name) {
  node.querySelector(`[name="${CSS.escape(name)}"]`)?.focus();
}
