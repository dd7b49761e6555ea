import type { Plan } from "./api";
import { h } from "./dom";
import { bytes, count, duration, plural } from "./format";
import { type Branch, bar, tree } from "./widgets";

function time(nanoseconds: number): string {
  return duration(nanoseconds / 1e6);
}

function totalTime(plan: Plan): number {
  return (plan.children ?? []).reduce((sum, child) => sum + totalTime(child), plan.timeNanoseconds);
}

function step(kind: string, what: string, figures: string): HTMLElement {
  return h("li", {}, h("span", { class: "step-kind" }, kind), h("code", {}, what), h("span", { class: "dim" }, figures));
}

/** What happened inside a basic graph pattern. */
function steps({ sprinkles, joins, traffic }: Plan): HTMLElement[] {
  const pruned = (sprinkles ?? []).map((s) =>
    step("sprinkle", `${s.pattern ?? "a restriction"} → ${s.variable}`, `${plural(s.candidates, "candidate")} · ${time(s.timeNanoseconds)}`),
  );
  const joined = (joins ?? []).map((j) =>
    step("join", j.patterns?.join(" . ") || `the candidates of ${j.binds?.join(" ")}`, `${plural(j.rows, "row")} · ${time(j.timeNanoseconds)}`),
  );
  if (!traffic) return [...pruned, ...joined];
  const moved = `${plural(traffic.launches, "launch", "launches")}, ${bytes(traffic.bytesUp)} up, ${bytes(traffic.bytesDown)} down`;
  return [...pruned, ...joined, step("device", moved, `${time(traffic.kernelNanoseconds)} in kernels`)];
}

function branch(plan: Plan, total: number): Branch {
  const inside = steps(plan);
  const label = h(
    "div",
    { class: "operator" },
    h("div", { class: "operator-name" }, h("strong", {}, plan.operator), !!plan.device && h("span", { class: "device" }, plan.device), h("code", {}, plan.detail)),
    h(
      "div",
      { class: "operator-figures" },
      h("strong", {}, plural(plan.rows, "row")),
      h("span", { class: "dim" }, `${count(plan.estimated)} expected`),
      bar(plan.timeNanoseconds / total),
      h("span", { class: "operator-time" }, time(plan.timeNanoseconds)),
    ),
    inside.length > 0 && h("ol", { class: "steps" }, ...inside),
  );
  return { label, branches: (plan.children ?? []).map((child) => branch(child, total)) };
}

export function planView(plan: Plan): HTMLElement {
  const legend = h("p", { class: "dim" }, "Rows flow up. Each time is the operator's own, summed over cores, and its bar is its share of the whole.");
  return h("div", { class: "plan" }, tree(branch(plan, totalTime(plan))), legend);
}
