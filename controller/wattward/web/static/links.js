import { api, byId, html, say } from "./common.js";
import { pager } from "./operator.js";

const CARDS = 24, LOOPBACK = /^https?:\/\/(localhost|127\.[\d.]+|\[::1\])[:/]/;
const load = pager("links", CARDS, show, complain);
let shown = [], images = 0;

function complain(error) {
  if (error.status === 401) location.reload();
  else say(byId("said"), error.message);
}

function show({ links }) {
  shown = links;
  byId("links").replaceChildren(...links.map(card));
  byId("create-all").disabled = links.every((link) => link.url);
  byId("print").disabled = !links.some((link) => link.url);
  byId("local").hidden = !links.some((link) => LOOPBACK.test(link.url));
}

function card({ charger, url, has_routine }) {
  const heading = html("h2", {}, charger);
  if (!url) {
    const button = action("Create link", charger, () => create([charger]));
    return html("li", { class: "card stack screen" }, heading, html("p", { class: "soft" }, "No link"), button);
  }
  // The number keeps the browser from showing the code of a link that was revoked.
  const source = `api/links/qr.svg?${new URLSearchParams({ charger, n: ++images })}`;
  return html("li", { class: "card stack" },
    heading,
    html("img", { src: source, alt: `QR code for ${charger}` }),
    html("p", { class: "soft" }, "Scan to say when you leave", has_routine && html("span", { class: "screen" }, " · has a routine")),
    html("div", { class: "row" },
      html("a", { class: "button", href: url, "aria-label": `Open: ${charger}` }, "Open"),
      action("Revoke", charger, () => revoke(charger))));
}

function action(label, charger, act) {
  const button = html("button", { "aria-label": `${label}: ${charger}` }, label);
  button.addEventListener("click", async () => {
    await act();
    const index = shown.findIndex((link) => link.charger === charger);
    byId("links").children[index]?.querySelector("a, button").focus();
  });
  return button;
}

async function change(path, options, done) {
  try {
    await api(path, options);
    await load();
    say(byId("said"), done, true);
  } catch (error) {
    complain(error);
  }
}

function create(chargers) {
  return change("links", { method: "POST", body: { chargers } }, `Created for ${chargers.length > 1 ? `${chargers.length} chargers` : chargers[0]}.`);
}

function revoke(charger) {
  if (!confirm(`Revoke the link of ${charger}? Its code stops working, and its routine ends.`)) return;
  return change(`links?${new URLSearchParams({ charger })}`, { method: "DELETE" }, `Revoked for ${charger}.`);
}

byId("create-all").addEventListener("click", async () => {
  await create(shown.filter((link) => !link.url).map((link) => link.charger));
  byId("print").focus();
});
byId("print").addEventListener("click", async () => {
  await Promise.allSettled([...document.images].map((image) => image.decode()));
  print();
});
load().catch(complain);
