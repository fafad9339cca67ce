import { api, bar, byId, notify, poll, say, showPill, write } from "./common.js";
import { energy, kw, local, money, number, progress, sentence, when } from "./format.js";
import { WishForm } from "./wishes.js";

const PAUSE_MS = 1500, DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const secret = location.hash.match(/^#([\w-]+)$/)?.[1];
const send = (method, path, body) => api(`driver/${path}`, { method, body, secret });
let view;

const stay = new WishForm(byId("stay"), (target, floor) => {
  const departure = stay.form.departure.value;
  const v2g = view.can_discharge ? { allow_discharge: floor != null, min_soc_pct: floor } : {};
  // One that is unchanged may have passed, or lie in the hour that the clock shows twice.
  const wishes = { ...(departure && departure !== departureShown() && { departure }), ...target, ...v2g };
  if (Object.keys(wishes).length) return send("POST", "wishes", wishes);
  if (!departure) throw new Error("Say when you leave, or how much you need.");
});

const routine = new WishForm(byId("routine"), (target, floor) => {
  const times = DAYS.map((day) => [day, routine.form[day].value]).filter(([, time]) => time);
  if (!times.length) throw new Error("Give a time for at least one day.");
  return send("PUT", "routine", { departures: Object.fromEntries(times), ...target, min_soc_pct: floor });
});

async function update() {
  try {
    view = await api("driver", { secret });
  } catch (error) {
    if (error.status !== 401) return showStale(error.message);
    byId("own").hidden = byId("state").hidden = true;
    notify("stale", error.message);
    return false;
  }
  showCar();
  showForms();
  showStale(view.is_stale && "The controller has stopped.");
}

function showStale(cause) {
  notify("stale", cause && `${cause}${view ? ` What you see is from ${when(view.time, view)}.` : ""}`);
  byId("own").classList.toggle("is-stale", Boolean(cause));
}

function showCar() {
  const { id, state, reason, power_kw, car } = view.charger, isEstimate = view.cost != null;
  const level = car?.soc_pct == null ? "" : `Battery at ${number(car.soc_pct, 0)}%`;
  const texts = {
    charger: id,
    headline: headline(),
    reason: car || state === "fault" ? [sentence(reason), level].filter(Boolean).join(" · ") : "What you save below holds when you plug in.",
    energy: car ? energy(car) : "",
    power: kw(power_kw),
    "cost-label": isEstimate ? "Cost, about" : "Cost so far",
    cost: money(view.cost ?? view.cost_so_far, view.currency),
    now: view.wishes.mode === "smart" ? "Charge now" : "Back to smart charging",
    "stay-title": car ? "This stay" : "Next stay",
    zone: `Times are those of ${view.timezone.replaceAll("_", " ")}.`,
  };
  for (const [name, text] of Object.entries(texts)) write(byId(name), text);
  byId("headline").classList.toggle("lacking", Boolean(car?.short_kwh));
  byId("progress").replaceChildren(...(car ? [bar(progress(car), car.short_kwh ? "bad" : "")] : []));
  byId("facts").hidden = byId("now").hidden = !car;
  byId("shadow").hidden = !view.shadow;
  byId("own").hidden = showPill(byId("state"), state).hidden = false;
}

function headline() {
  const { state, car } = view.charger;
  if (state === "fault") return "The charger has a problem";
  if (!car) return "No car is plugged in";
  if (car.short_kwh) return `${number(car.short_kwh)} kWh short${car.departure ? ` at ${when(car.departure, view)}` : ""}`;
  if (state === "ready" || car.energy_kwh >= (car.target_kwh ?? Infinity)) return "Your car is ready";
  if (car.mode === "off") return "Charging is switched off";
  if (car.mode === "solar") return "Charging from the sun only";
  if (car.finish) return `Ready by ${when(car.finish, view)}`;
  return view.is_planned ? "Say when you leave" : "Working out a plan…";
}

function departureShown() {
  if (!view.wishes.departure) return "";
  const { date, clock } = local(view.wishes.departure, view.timezone);
  return `${date}T${clock}`;
}

function showForms() {
  const times = view.routine?.departures ?? {};
  stay.show(view.wishes, { departure: departureShown() }, view.can_discharge);
  routine.show(view.routine ?? {}, Object.fromEntries(DAYS.map((day) => [day, times[day] ?? ""])), view.can_discharge);
  write(byId("routine-state"), view.routine ? "on" : "none yet");
  byId("remove").hidden = !view.routine;
}

byId("now").addEventListener("click", async () => {
  const mode = view.wishes.mode === "smart" ? "now" : "smart";
  try {
    await send("POST", "wishes", { mode });
    say(byId("now-said"), "");
    view.wishes.mode = mode;
    showCar();
  } catch (error) {
    say(byId("now-said"), error.message);
  }
});
byId("weekdays").addEventListener("click", () => {
  for (const day of DAYS.slice(1, 5)) routine.form[day].value = routine.form.mon.value;
  routine.edited();
});
byId("remove").addEventListener("click", () => routine.attempt(() => send("DELETE", "routine"), "Removed."));
addEventListener("hashchange", () => location.reload());
poll(PAUSE_MS, update);
