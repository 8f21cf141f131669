// Requests to the service that served this page.

function serviceUrl(path) {
  // An address with a password in it cannot be fetched, though the browser remembers the password.
  return new URL(path, location.origin + location.pathname);
}

/**
 * Ask the service for JSON.
 * @param {string} path Relative to the page.
 * @param {string} [method]
 * @param {FormData | object} [content] A form, or what is to be sent as JSON.
 * @returns {Promise<object>}
 * @throws {Error} With the service's reason, and the HTTP `status`.
 */
export async function fetchJson(path, method = "GET", content = undefined) {
  const body = content instanceof FormData ? content : JSON.stringify(content);
  let response;
  let answer;
  try {
    response = await fetch(serviceUrl(path), { method, body });
    answer = await response.json();
  } catch {
    throw new Error("The service does not answer. All earlier steps are kept.");
  }
  if (!response.ok) {
    throw Object.assign(new Error(asSentence(answer.error)), { status: response.status });
  }
  return answer;
}

/**
 * Give one of the service's messages a capital and a full stop.
 * @param {string} text
 * @returns {string}
 */
export function asSentence(text) {
  const startsWithFileName = /^\S+\.\w+\b/.test(text);
  const begun = startsWithFileName ? text : text.charAt(0).toUpperCase() + text.slice(1);
  return /[.?]$/.test(text) ? begun : `${begun}.`;
}

/**
 * Read files into a form. A browser refuses to send a file that has changed since it was chosen.
 * @param {File[]} files
 * @returns {Promise<FormData>}
 */
export async function asForm(files) {
  const form = new FormData();
  for (const file of files) {
    try {
      form.append("instance", new Blob([await file.arrayBuffer()]), file.name);
    } catch {
      throw new Error(`${file.name} cannot be read. Drop files, and not a folder.`);
    }
  }
  return form;
}

/**
 * Fetch one of the shipped examples, as if the user had chosen it.
 * @param {string} name
 * @returns {Promise<File>}
 */
export async function fetchExample(name) {
  const response = await fetch(serviceUrl(`examples/${name}`));
  return new File([await response.blob()], name);
}
