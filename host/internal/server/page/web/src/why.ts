import { type Proof, fetchWhy } from "./api";
import { type Child, h } from "./dom";
import type { Names } from "./names";
import { Task } from "./task";
import { parseTerm } from "./term";
import { termView } from "./term-view";
import { type Branch, button, card, placeholder, tree } from "./widgets";

function ground(proof: Proof, names: Names): Child[] {
  if (proof.repeated) return ["shown above"];
  if (proof.rule) return ["by ", h("span", { class: "rule" }, proof.rule)];
  const graphs = (proof.graphs ?? []).filter(Boolean);
  return [graphs.length > 0 ? "asserted in" : "asserted", ...graphs.flatMap((graph) => [" ", termView(parseTerm(graph), names)])];
}

function branch(proof: Proof, names: Names): Branch {
  const terms = [proof.subject, proof.predicate, proof.object].flatMap((term) => [termView(parseTerm(term), names), " "]);
  return {
    label: h("div", { class: "step" }, h("span", {}, ...terms), h("span", { class: "summary" }, ...ground(proof, names))),
    branches: (proof.premises ?? []).map((premise) => branch(premise, names)),
  };
}

function explain(triple: string, names: Names): void {
  const task = new Task();
  const close = (): void => dialog.close();
  const dialog = h("dialog", { class: "why", "aria-label": "Why this holds" }, card("Why this holds", button("Close", close, "small"), task.element));
  dialog.addEventListener("click", ({ target }) => (target === dialog || (target as Element).closest("a")) && close());
  dialog.addEventListener("close", () => {
    task.cancel();
    dialog.remove();
  });
  document.body.append(dialog);
  dialog.showModal();
  void task.run("Looking for a proof…", async (signal) => {
    const { proof } = await fetchWhy(triple, signal);
    return [proof ? h("div", { class: "proof" }, tree(branch(proof, names))) : placeholder("This triple is no longer in the store.")];
  });
}

/** The mark of an inferred triple, which opens its proof. */
export function whyButton(triple: string, names: Names): HTMLElement {
  return h("button", { type: "button", class: "inferred", title: "Show why this holds", "aria-haspopup": "dialog", onclick: () => explain(triple, names) }, "inferred");
}
