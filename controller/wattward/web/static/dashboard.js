import { Chart } from "./chart.js";
import { api, bar, byId, html, notify, poll, showPill, write } from "./common.js";
import { drawFlows } from "./flows.js";
import { energy, kw, local, money, number, progress, sentence, when } from "./format.js";
import { pager } from "./operator.js";

const PAUSE_MS = 1000, MONTHS_PAUSE_MS = 60000, ROWS = 25, LIMITS = 6;
const chart = new Chart(byId("chart"), byId("readout"));
const loadChargers = pager("chargers", ROWS, showChargers, showTrouble);
let status, showsAllLimits = false, monthsDue = 0;

async function update() {
  try {
    const [latest, timeline] = await Promise.all([api("status"), api("timeline")]);
    status = latest;
    await loadChargers();
    showFigures();
    showLimits();
    showHealth();
    drawFlows(byId("flows"), status.flows);
    chart.show(timeline, status);
    showStale(status.health.state === "stalled" && "Control cycles have stopped.");
    if (status.month.bill != null && Date.now() > monthsDue) await loadMonths();
  } catch (error) {
    showTrouble(error);
  }
}

function showTrouble(error) {
  if (error.status === 401) location.reload();
  else if (error.name === "Error") showStale(error.message);
  else reportError(error);
}

function showStale(cause) {
  const since = status ? ` What you see is stale: it is from ${when(status.time, status)}.` : "";
  notify("stale", cause && cause + since);
  if (cause) notify("degraded", null);
  byId("board").classList.toggle("is-stale", Boolean(cause));
  showPill(byId("state"), cause ? "stale" : status.health.state);
}

function showFigures() {
  const { month, chargers, currency } = status, { weekday, clock } = local(status.time, status.timezone);
  const all = Object.values(chargers).reduce((sum, count) => sum + count, 0);
  const busy = Object.entries(chargers).filter(([state, count]) => count && state !== "empty");
  const unpriced = month.unpriced_kwh >= 0.1 && `${number(month.unpriced_kwh)} kWh had no price`;
  const texts = {
    site: status.site,
    clock: `${weekday} ${clock}`,
    saving: money(month.saving, currency),
    "saving-note": "against charging at once, estimated",
    bill: money(month.bill, currency),
    "bill-note": unpriced || (status.flows.buy == null ? "no price is known" : `now ${money(status.flows.buy, currency)} per kWh`),
    peak: kw(month.peak_kw),
    "peak-note": month.peak_budget_kw == null ? "highest quarter hour" : `the plan allows ${kw(month.peak_budget_kw)}`,
    cars: `${number(status.cars, 0)} of ${number(all, 0)}`,
    "cars-note": busy.map(([state, count]) => `${number(count, 0)}\u00a0${state === "fault" ? "faulty" : state}`).join(", "),
  };
  for (const [id, text] of Object.entries(texts)) write(byId(id), text);
  document.title = `${status.site} · Wattward`;
}

function showLimits() {
  const { limits } = status, more = byId("all-limits");
  byId("limits").replaceChildren(...(showsAllLimits ? limits : limits.slice(0, LIMITS)).map(limitBlock));
  more.hidden = limits.length <= LIMITS;
  more.setAttribute("aria-expanded", showsAllLimits);
  write(more, showsAllLimits ? "Show only the fullest" : `Show all ${limits.length}`);
}

function limitBlock({ name, unit, capacity, loads }) {
  const phases = loads.map(({ phase, used }) => {
    const share = used / capacity, tone = share > 1.005 ? "bad" : share > 0.9 ? "warn" : "";
    return html("div", { class: "phase" },
      phase && html("span", { class: "soft" }, phase),
      bar(share, tone),
      html("span", {}, used == null ? "unknown" : `${number(used, used < 100 ? 1 : 0)} ${unit}`));
  });
  const most = html("span", { class: "soft" }, `max ${number(capacity, Number.isInteger(capacity) ? 0 : 1)} ${unit}`);
  return html("div", { class: "limit" }, html("p", {}, html("span", {}, sentence(name.replace(/^the (grid's )?/, ""))), most), ...phases);
}

function showHealth() {
  const { health: { state, reasons }, plan, alerts } = status;
  const rejected = Object.entries(status.rejected).map(([cause, count]) => `${number(count, 0)} ${cause}`);
  const item = (tone, text) => html("li", { class: tone }, text);
  byId("reasons").replaceChildren(
    ...(reasons.length ? reasons.map((reason) => item("warn", reason)) : [item("good", "All is well.")]),
    item("", plan ? `Plan from ${when(plan.made, status)}, within ${number(100 * plan.gap)}% of the best.` : "No plan yet: the most urgent car comes first."),
    ...(plan?.shortfalls ? [item("warn", `Wishes or limits that it cannot meet: ${plan.shortfalls}.`)] : []),
    ...(rejected.length ? [item("", `Messages dropped: ${rejected.join(", ")}.`)] : []));
  byId("history").hidden = !alerts.length;
  byId("alerts").replaceChildren(...alerts.map((alert) => item("", `${when(alert.time, status)} · ${alert.message}`)));
  notify("degraded", state === "degraded" && `Degraded: ${reasons[0]}${reasons.length > 1 ? ", and more under Health" : ""}.`);
  byId("shadow").hidden = !status.shadow;
}

function showChargers({ chargers }) {
  if (status) byId("rows").replaceChildren(...chargers.map(chargerRow));
}

function chargerRow({ id, state, reason, power_kw, car, driver }) {
  const soft = (text) => html("div", { class: "soft" }, text);
  const level = car?.soc_pct == null ? "" : ` · ${number(car.soc_pct, 0)}%`;
  return html("tr", {},
    html("th", { scope: "row" }, html("b", {}, id), " ", showPill(html("span"), state), driver && soft(driver)),
    html("td", {}, car && bar(progress(car), state === "short" ? "bad" : ""), car && soft(energy(car) + level)),
    html("td", { class: "number" }, state !== "empty" && kw(power_kw)),
    html("td", { class: "ready" }, car && finish(car, state), car?.departure && soft(`leaves ${when(car.departure, status)}`)),
    html("td", { class: "why" }, state !== "empty" && reason));
}

function finish(car, state) {
  if (car.short_kwh) return html("div", { class: "lacking" }, `${number(car.short_kwh)} kWh short`);
  if (state === "ready") return html("div", { class: "time" }, "now");
  return car.finish ? html("div", { class: "time" }, when(car.finish, status)) : html("div", {}, "not known yet");
}

async function loadMonths() {
  monthsDue = Date.now() + MONTHS_PAUSE_MS;
  const select = byId("month"), months = await api("billing").catch((error) => notify("no-billing", error.message));
  if (!months?.length || select.options[0]?.value === months.at(-1)) return;
  select.replaceChildren(...months.reverse().map((month) => html("option", {}, month)));
  byId("billing").hidden = false;
  byId("no-billing").hidden = true;
  chooseMonth();
}

function chooseMonth() {
  for (const by of ["stay", "driver"]) byId(`by-${by}`).href = `api/billing.csv?month=${byId("month").value}&by=${by}`;
}

byId("month").addEventListener("change", chooseMonth);
byId("all-limits").addEventListener("click", () => {
  showsAllLimits = !showsAllLimits;
  showLimits();
});
poll(PAUSE_MS, update);
