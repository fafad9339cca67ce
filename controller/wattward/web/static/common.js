// Shared by all pages. Data only ever becomes text nodes and attributes, never markup.

const PATIENCE_MS = 6000;

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter(Boolean));
  return node;
}

export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function bar(share, tone = "") {
  const fill = html("div");
  fill.style.width = `${100 * Math.min(1, Math.max(0, share || 0))}%`;
  return html("div", { class: `bar ${tone}`, "aria-hidden": true }, fill);
}

/** Only if it is new, as a screen reader would otherwise announce it again. */
export function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function notify(id, text) {
  byId(id).hidden = !text;
  write(byId(id), text || "");
}

export function say(node, text, isGood = false) {
  node.className = `said ${isGood ? "good" : "bad"}`;
  node.textContent = text;
}

/** Throws an error with a sentence for the user, and a `status` if the daemon answered. */
export async function api(path, { method = "GET", body, secret } = {}) {
  const headers = { "content-type": "application/json" };
  if (secret) headers.authorization = `Bearer ${secret}`;
  const options = { method, headers, body: JSON.stringify(body), signal: AbortSignal.timeout(PATIENCE_MS) };
  const answer = await fetch(`api/${path}`, options).catch(() => {
    throw new Error("Wattward does not answer.");
  });
  if (answer.ok) return answer.status === 204 ? null : answer.json();
  const { detail } = await answer.json().catch(() => ({}));
  throw Object.assign(new Error(detail ?? "Wattward does not answer."), { status: answer.status });
}

/** One round at a time, and none while the page is hidden. It ends if `round` returns false. */
export async function poll(pauseMs, round) {
  if (document.hidden || (await round()) !== false) setTimeout(poll, pauseMs, pauseMs, round);
}

export const TONES = {
  online: "good", degraded: "warn", stalled: "bad", stale: "bad",
  fault: "bad", short: "bad", held: "warn", charging: "good", discharging: "good", ready: "good",
};

export function showPill(node, state) {
  node.className = `pill ${TONES[state] ?? ""}`;
  write(node, state);
  return node;
}
