// Power, price and battery level in three lanes over one axis of time, with now in the middle.

import { html, svg } from "./common.js";
import { kw, local, money, number, when } from "./format.js";

const QUARTER_MS = 9e5, DAY_MS = 864e5, LEFT = 42, RIGHT = 6, FOOT = 20, TITLE = 24, THIN_LANE = 64;
const KEYS = { ArrowLeft: -1, ArrowRight: 1, PageUp: -12, PageDown: 12 };

export class Chart {
  #node; #readout; #timeline; #site; #steps = []; #cursor = null;

  constructor(node, readout) {
    [this.#node, this.#readout] = [node, readout];
    node.addEventListener("pointermove", (event) => this.#point(this.#timeAt(event.clientX)));
    node.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && this.#point(null));
    node.addEventListener("focus", () => readout.setAttribute("aria-live", "polite"));
    node.addEventListener("blur", () => (readout.removeAttribute("aria-live"), this.#point(null)));
    node.addEventListener("keydown", (event) => {
      if (!(event.key in KEYS)) return;
      event.preventDefault();
      const time = (this.#cursor ?? this.#now) + KEYS[event.key] * QUARTER_MS;
      this.#point(Math.min(this.#now + DAY_MS - 1, Math.max(this.#now - DAY_MS, time)));
    });
    addEventListener("resize", () => this.#draw());
  }

  show(timeline, site) {
    [this.#timeline, this.#site] = [timeline, site];
    this.#steps = [...timeline.past, ...timeline.planned].map((step) => ({
      ...step, start: Math.max(Date.parse(step.start), this.#now - DAY_MS), end: Date.parse(step.end),
    })).filter((step) => step.start < step.end);
    this.#draw();
  }

  get #now() { return Date.parse(this.#timeline?.time); }
  get #width() { return this.#node.clientWidth - LEFT - RIGHT; }
  #x = (time) => LEFT + this.#width * ((time - this.#now) / (2 * DAY_MS) + 0.5);

  #timeAt(clientX) {
    const share = (clientX - this.#node.getBoundingClientRect().left - LEFT) / this.#width;
    return share >= 0 && share <= 1 ? this.#now + (2 * share - 1) * DAY_MS : null;
  }

  #point(time) {
    this.#cursor = time;
    this.#draw();
  }

  #draw() {
    if (!this.#timeline || this.#width <= 0) return;
    const bottom = this.#node.clientHeight - FOOT, x = this.#x(this.#now);
    const thin = [this.#price, ...("batteries" in this.#site.flows.power_kw ? [this.#level] : [])];
    const split = bottom - THIN_LANE * thin.length;
    const upright = (at, name) => svg("line", { class: name, x1: at, x2: at, y1: TITLE - 6, y2: bottom });
    this.#node.replaceChildren(
      svg("rect", { class: "future", x, y: TITLE - 6, width: this.#width / 2, height: bottom - TITLE + 6 }),
      ...this.#hours(bottom, upright),
      ...this.#power(0, split),
      ...thin.flatMap((lane, index) => lane.call(this, split + THIN_LANE * index, THIN_LANE)),
      upright(x, "marker"),
      svg("text", { class: "strong", x, y: 12, "text-anchor": "middle" }, "Now"),
      svg("text", { x: LEFT + this.#width, y: 12, "text-anchor": "end" }, this.#timeline.planned.length ? "Planned" : "No plan"),
      ...(this.#cursor ? [upright(this.#x(this.#cursor), "marker cursor")] : []));
    this.#read();
  }

  *#hours(bottom, upright) {
    const every = this.#width < 560 ? 12 : 6;
    for (let time = Math.ceil((this.#now - DAY_MS) / QUARTER_MS) * QUARTER_MS; time < this.#now + DAY_MS; time += QUARTER_MS) {
      const { weekday, clock } = local(time, this.#site.timezone), x = this.#x(time);
      if (!clock.endsWith(":00") || parseInt(clock, 10) % every) continue;
      yield upright(x, "rule");
      if (x < LEFT + this.#width - 12) yield svg("text", { x, y: bottom + 15, "text-anchor": "middle" }, clock === "00:00" ? weekday : clock);
    }
  }

  #power(top, height) {
    const withCars = (step) => step.load_kw + step.cars_kw;
    const values = this.#steps.flatMap((step) => [step.grid_kw, step.own_kw, step.load_kw, withCars(step)]);
    const range = [1.05 * Math.min(0, ...values), 1.08 * Math.max(1, ...values)];
    const { y, axis } = this.#lane("Power, kW", top, height - 4, range, ticks(range, 6));
    const hasOwn = this.#steps.some((step) => step.own_kw);
    return [
      ...axis,
      this.#area("load", y, (step) => step.load_kw, () => 0),
      this.#area("cars", y, withCars, (step) => step.load_kw),
      this.#line("own", y, (step) => (hasOwn ? step.own_kw : null)),
      this.#line("grid", y, (step) => step.grid_kw),
    ];
  }

  #price(top, height) {
    const prices = this.#steps.map((step) => step.buy).filter((buy) => buy != null);
    const [low, high] = prices.length ? [Math.min(...prices), Math.max(...prices)] : [0, 1];
    const range = low < high ? [low, high] : [Math.min(0, low), Math.max(0, high) || 1];
    const { y, axis } = this.#lane(`Price, ${this.#site.currency}/kWh`, top, height, range, range, range[1] < 10 ? 2 : 0);
    return [
      ...axis,
      this.#line("price", y, (step) => (this.#isEstimate(step) ? null : step.buy)),
      this.#line("price estimated", y, (step) => (this.#isEstimate(step) ? step.buy : null)),
    ];
  }

  #level(top, height) {
    const { y, axis } = this.#lane("Battery, %", top, height, [0, 100]);
    const outlines = this.#runs((step) => step.soc_pct).map((run) => [
      [run[0].start, run[0].soc_pct], ...run.map((step) => [step.end, step.soc_pct]),
    ]);
    const filled = outlines.map((points) => [[points[0][0], 0], ...points, [points.at(-1)[0], 0]]);
    return [...axis, this.#path("area batteries", y, filled), this.#path("line batteries", y, outlines)];
  }

  #isEstimate(step) { return step.start >= Date.parse(this.#timeline.estimated_from); }

  #lane(title, top, height, [low, high], marks = [low, high], digits = marks.every(Number.isInteger) ? 0 : 1) {
    const y = (value) => top + height - ((height - TITLE) * (value - low)) / (high - low);
    const axis = marks.flatMap((mark) => [
      svg("line", { class: "rule", x1: LEFT, x2: LEFT + this.#width, y1: y(mark), y2: y(mark) }),
      svg("text", { x: LEFT - 5, y: y(mark) + 4, "text-anchor": "end" }, number(mark, digits)),
    ]);
    return { y, axis: [...axis, svg("text", { class: "strong", x: LEFT, y: top + (top ? 19 : 12) }, title)] };
  }

  /** Steps that follow each other. What is unknown stays a gap. */
  #runs(value) {
    const runs = [];
    for (const step of this.#steps.filter((each) => value(each) != null)) {
      if (step.start - runs.at(-1)?.at(-1).end < QUARTER_MS) runs.at(-1).push(step);
      else runs.push([step]);
    }
    return runs;
  }

  #line(name, y, value) {
    return this.#path(`line ${name}`, y, this.#runs(value).map((run) => stairs(run, value)));
  }

  #area(name, y, upper, lower) {
    const shapes = this.#runs(upper).map((run) => [...stairs(run, upper), ...stairs(run, lower).reverse()]);
    return this.#path(`area ${name}`, y, shapes);
  }

  #path(name, y, shapes) {
    const point = ([time, value]) => `${this.#x(time).toFixed(1)} ${y(value).toFixed(1)}`;
    return svg("path", { class: name, d: shapes.map((points) => `M${points.map(point).join("L")}`).join("") });
  }

  /** The legend, which also gives the values under the cursor. */
  #read() {
    const site = this.#site, step = this.#steps.find((s) => s.start <= this.#cursor && this.#cursor < s.end);
    const has = (...kinds) => kinds.some((kind) => kind in site.flows.power_kw);
    const entry = (name, label, text) => html("span", { class: name }, step ? `${label} ${text(step)}` : label);
    this.#readout.replaceChildren(...[
      step && html("b", {}, when(step.start, site)),
      entry("grid", "Grid", (s) => kw(s.grid_kw)),
      has("pv", "wind", "generators") && entry("own", has("wind", "generators") ? "Own power" : "Solar", (s) => kw(s.own_kw)),
      entry("load", "Building", (s) => kw(s.load_kw)),
      has("cars") && entry("cars", "Cars", (s) => kw(s.cars_kw)),
      entry("price", step || !this.#timeline.estimated_from ? "Price" : "Price (dashed: estimated)",
        (s) => `${this.#isEstimate(s) ? "about " : ""}${money(s.buy, site.currency)}`),
      has("batteries") && entry("batteries", "Battery", (s) => `${number(s.soc_pct, 0)}%`),
    ].filter(Boolean));
  }
}

const stairs = (run, value) => run.flatMap((step) => [[step.start, value(step)], [step.end, value(step)]]);

/** About `count` round numbers within a range. */
function ticks([low, high], count) {
  const rough = (high - low) / count;
  const size = [1, 2, 5, 10].map((m) => m * 10 ** Math.floor(Math.log10(rough))).find((s) => s >= rough);
  const first = Math.ceil(low / size), last = Math.floor(high / size);
  return Array.from({ length: last - first + 1 }, (_, index) => (first + index) * size);
}
