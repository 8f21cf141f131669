// Requests to the service that served this page.

function serviceUrl(path) {
  // An address with a password in it cannot be fetched, though the browser remembers the password.
  return new URL(path, location.origin + location.pathname);
}

/**
 * Fetch JSON from the service.
 * @param {string} path Relative to the page.
 * @param {RequestInit} [options]
 * @returns {Promise<object>}
 * @throws {Error} With the service's reason, and its other fields such as `columns`.
 */
export async function fetchJson(path, options) {
  let response;
  try {
    response = await fetch(serviceUrl(path), options);
  } catch {
    throw new Error("The service does not answer.");
  }
  const answer = await response.json();
  if (!response.ok) {
    throw Object.assign(new Error(answer.error), answer);
  }
  return answer;
}

/**
 * Send the files of one instance to a route.
 * @param {string} path
 * @param {URLSearchParams} query
 * @param {File[]} files
 * @returns {Promise<object>} The answer, as from `fetchJson`.
 */
export function postFiles(path, query, files) {
  const body = new FormData();
  for (const file of files) {
    body.append("instance", file);
  }
  return fetchJson(`${path}?${query}`, { method: "POST", body });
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

/**
 * Ask the service to stop a background solve. The request outlasts the page, and may fail unseen.
 * @param {string} id
 */
export function requestStop(id) {
  fetch(serviceUrl(`jobs/${id}`), { method: "DELETE", keepalive: true }).catch(() => {});
}
