// Numbers in the reader's style, and times on the site's clock.

const formats = new Map();

/** Making a format takes far longer than using it. */
function cached(Kind, locale, options) {
  const key = JSON.stringify([locale, options]);
  if (!formats.has(key)) formats.set(key, new Kind(locale, options));
  return formats.get(key);
}

export function number(value, digits = 1) {
  if (value == null) return "–";
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return cached(Intl.NumberFormat, undefined, options).format(Number(value.toFixed(digits)) + 0);
}

export const kw = (value) => (value == null ? "unknown" : `${number(value, Math.abs(value) < 100 ? 1 : 0)}\u00a0kW`);
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function money(value, currency) {
  if (value == null) return "–";
  if (!/^[A-Z]{3}$/.test(currency)) return `${number(value, 2)} ${currency}`;
  return cached(Intl.NumberFormat, undefined, { style: "currency", currency }).format(Number(value.toFixed(2)) + 0);
}

export function local(time, timeZone) {
  const two = "2-digit";
  const options = { timeZone, weekday: "short", year: "numeric", month: two, day: two, hour: two, minute: two, hourCycle: "h23" };
  const parts = cached(Intl.DateTimeFormat, "en-GB", options).formatToParts(new Date(time));
  const { weekday, year, month, day, hour, minute } = Object.fromEntries(parts.map((p) => [p.type, p.value]));
  return { weekday, date: `${year}-${month}-${day}`, clock: `${hour}:${minute}` };
}

/** As short as is clear at `time`, the site's present. */
export function when(then, { time, timezone }) {
  const { weekday, date, clock } = local(then, timezone);
  if (date === local(time, timezone).date) return clock;
  return `${Math.abs(new Date(then) - new Date(time)) < 6 * 864e5 ? weekday : date} ${clock}`;
}

export function energy(car) {
  const target = car.target_kwh == null ? "" : ` of ${number(car.target_kwh)}`;
  return `${number(car.energy_kwh)}${target} kWh`;
}

export function progress(car) {
  if (car.target_kwh == null) return (car.soc_pct ?? 0) / 100;
  return car.target_kwh ? car.energy_kwh / car.target_kwh : 1;
}
