// Draws the figures in the page's colours. Times are the site's wall clock, written as if UTC,
// so the reader's own time zone changes nothing.

const DAY_MS = 86_400_000;
const NEAR = 0.75; // a limit that no power comes this near to would only flatten the chart
const { figures, timeline } = JSON.parse(document.getElementById("data").textContent);
const root = document.documentElement;
const colour = (name) => getComputedStyle(root).getPropertyValue(`--${name}`).trim();
const isoTime = (ms) => new Date(ms).toISOString().slice(0, -1);

function draw(id, { data, layout }) {
  const element = document.getElementById(`chart-${id}`);
  const axis = (own) => ({
    fixedrange: true, // or a finger on a chart could not scroll the page
    automargin: true,
    gridcolor: colour("rule"),
    zerolinecolor: colour("aside"),
    tickangle: 0,
    exponentformat: "none",
    separatethousands: true,
    ...structuredClone(own),
  });
  const traces = data.map((trace) => ({
    ...trace,
    x: layout.xaxis.type === "date" ? trace.x.map(isoTime) : trace.x,
    line: { width: 1.4, ...trace.line, color: colour(trace.meta) },
    marker: { ...trace.marker, color: colour(trace.meta) },
  }));
  const themed = {
    hovermode: "x unified",
    ...layout,
    width: element.clientWidth,
    height: element.clientHeight,
    margin: { l: 64, r: 12, t: 8, b: 40 },
    font: { family: "system-ui, sans-serif", color: colour("text") },
    paper_bgcolor: colour("page"),
    plot_bgcolor: colour("page"),
    dragmode: false,
    showlegend: true,
    legend: { orientation: "h", traceorder: "normal", x: 0, y: 1.02, yanchor: "bottom" },
    xaxis: axis(layout.xaxis),
    yaxis: axis(layout.yaxis),
    shapes: layout.shapes?.map((s) => ({ ...s, line: { ...s.line, width: 1, color: colour("bad") } })),
  };
  Plotly.react(element, traces, themed, { displayModeBar: false });
}

let sumMs = 0;
const edgesMs = timeline.edge_gaps_ms.map((gapMs) => (sumMs += gapMs));
const [startMs, endMs] = [edgesMs[0], edgesMs.at(-1)];
const midnight = (ms) => Math.floor(ms / DAY_MS) * DAY_MS;
const period = document.getElementById("period");
const [days, firstDay, earlier, later] = period.children;
const spanMs = () => days.value * DAY_MS;

function showPeriod(wantedMs) {
  const lastStartMs = midnight(endMs - 1) + DAY_MS - spanMs();
  const dayMs = Math.max(midnight(startMs), Math.min(midnight(wantedMs), lastStartMs));
  const range = [Math.max(dayMs, startMs), Math.min(dayMs + spanMs(), endMs)];
  if (firstDay.valueAsNumber !== dayMs) firstDay.valueAsNumber = dayMs;
  [earlier.disabled, later.disabled] = [range[0] === startMs, range[1] === endMs];
  drawSteps(range);
}

function drawSteps(range) {
  const first = edgesMs.findIndex((ms) => ms > range[0]) - 1;
  const stop = edgesMs.findIndex((ms) => ms >= range[1]);
  const x = edgesMs.slice(first, stop + 1);
  const xaxis = {
    type: "date",
    range: range.map(isoTime),
    tickformat: range[1] - range[0] > 6 * DAY_MS ? "%b %-d" : "%H:%M\n%b %-d",
    hoverformat: "%a %Y-%m-%d %H:%M",
  };
  for (const [id, { data, layout }] of Object.entries(timeline.figures)) {
    const steps = data.map((trace) => ({
      ...trace,
      x,
      y: [...trace.y.slice(first, stop), trace.y[stop - 1]],
      mode: "lines",
      line: { ...trace.line, shape: "hv" },
    }));
    const isNear = (limit) => steps.some(({ y }) => y.some((kw) => kw / limit.y0 >= NEAR));
    draw(id, { data: steps, layout: { ...layout, xaxis, shapes: layout.shapes?.filter(isNear) } });
  }
}

const shownMs = () => firstDay.valueAsNumber || startMs;

function drawAll() {
  for (const [id, figure] of Object.entries(figures)) draw(id, figure);
  showPeriod(shownMs());
}

period.hidden = endMs - startMs <= 2 * DAY_MS;
days.value = period.hidden || root.clientWidth > 640 ? 7 : 1;
firstDay.valueAsNumber = midnight(timeline.peak_ms) - Math.floor(days.value / 2) * DAY_MS;
[firstDay.min, firstDay.max] = [startMs, endMs - 1].map((ms) => isoTime(ms).slice(0, 10));
days.onchange = () => showPeriod(shownMs());
firstDay.onchange = () => firstDay.validity.valid && showPeriod(shownMs());
earlier.onclick = () => showPeriod(shownMs() - spanMs());
later.onclick = () => showPeriod(shownMs() + spanMs());
drawAll();

let drawnWidth = root.clientWidth;
addEventListener("resize", () => {
  if (drawnWidth !== root.clientWidth) drawAll();
  drawnWidth = root.clientWidth;
});
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawAll);
for (const moment of ["beforeprint", "afterprint"]) {
  addEventListener(moment, () => {
    root.classList.toggle("printing", moment === "beforeprint");
    drawAll();
  });
}
