// The site as a hub with a spoke for each kind of device. Arrows show which way power flows.

import { svg } from "./common.js";
import { kw, number } from "./format.js";

const HUB = { x: 170, y: 164 }, REACH = 120, RADIUS = 42, IDLE_KW = 0.05;
// Clockwise from the top: the name, and the sign of the power that flows towards the hub.
const KINDS = {
  grid: ["Grid", 1], load: ["Building", -1], cars: ["Cars", -1], batteries: ["Battery", -1],
  generators: ["Generator", 1], wind: ["Wind", 1], pv: ["Solar", 1],
};

export function drawFlows(node, flows) {
  const kinds = Object.keys(KINDS).filter((kind) => kind in flows.power_kw);
  const mostKw = Math.max(1, ...Object.values(flows.power_kw).map(Math.abs));
  const spokes = kinds.map((kind, index) => spoke(kind, flows, mostKw, (360 * index) / kinds.length - 90));
  node.replaceChildren(...spokes, svg("circle", { class: "hub", cx: HUB.x, cy: HUB.y, r: 6 }));
  node.setAttribute("aria-label", kinds.map((kind) => spoken(kind, flows)).join(". "));
}

function inwardKw(kind, flows) {
  return flows.power_kw[kind] == null ? null : KINDS[kind][1] * flows.power_kw[kind];
}

function spoken(kind, flows) {
  const inKw = inwardKw(kind, flows);
  return `${KINDS[kind][0]} ${inKw == null ? "unknown" : `${inKw > 0 ? "supplies" : "takes"} ${kw(Math.abs(inKw))}`}`;
}

function spoke(kind, flows, mostKw, degrees) {
  const inKw = inwardKw(kind, flows), angle = (degrees * Math.PI) / 180;
  const x = HUB.x + REACH * Math.cos(angle), y = HUB.y + REACH * Math.sin(angle);
  const level = kind === "batteries" && flows.soc_pct != null ? `${number(flows.soc_pct, 0)}%` : "";
  const top = y - (level ? 13 : 6);
  return svg("g", { class: kind },
    svg("g", { transform: `translate(${HUB.x} ${HUB.y}) rotate(${degrees})` }, ...wire(inKw, mostKw)),
    svg("circle", { cx: x, cy: y, r: RADIUS }),
    svg("text", { x, y: top }, KINDS[kind][0]),
    svg("text", { x, y: top + 18, class: inKw == null ? "" : "value" }, kw(inKw && Math.abs(inKw))),
    level && svg("text", { x, y: top + 34 }, level));
}

function wire(inKw, mostKw) {
  if (Math.abs(inKw) < IDLE_KW) return [svg("line", { class: "wire", x2: REACH })];
  const middle = (REACH - RADIUS) / 2 + 3, tip = inKw > 0 ? -11 : 11;
  return [
    svg("line", { class: "flowing", x2: REACH, "stroke-width": 2 + (6 * Math.abs(inKw)) / mostKw }),
    svg("path", { class: "arrow", d: `M${middle + tip} 0L${middle - tip} -9L${middle - tip / 2} 0L${middle - tip} 9z` }),
  ];
}
