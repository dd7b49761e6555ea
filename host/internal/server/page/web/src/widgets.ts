import { type Child, h } from "./dom";

export function button(label: string, onclick: () => void, style = ""): HTMLButtonElement {
  return h("button", { type: "button", class: `button ${style}`, onclick }, label);
}

export function card(heading: string, aside: Child, ...body: Child[]): HTMLElement {
  return h("section", { class: "card" }, h("header", { class: "card-head" }, h("h2", {}, heading), aside), ...body);
}

/** A bar for a share from 0 to 1. The figure always stands beside it, so screen readers skip it. */
export function bar(share: number): HTMLElement {
  const filled = h("span");
  filled.style.width = `${Math.min(100, 100 * share || 0)}%`;
  return h("span", { class: "bar", "aria-hidden": "true" }, filled);
}

export function placeholder(...text: Child[]): HTMLElement {
  return h("p", { class: "placeholder" }, ...text);
}

export function note(text: string): HTMLElement {
  return h("p", { class: "note" }, text);
}

export function failure(error: unknown, ...actions: Child[]): HTMLElement {
  return h("div", { class: "failure", role: "alert" }, h("p", {}, error instanceof Error ? error.message : String(error)), ...actions);
}

export interface Branch {
  label: HTMLElement;
  branches: Branch[];
}

/** Draws a tree as nested lists, which the style sheet joins with lines. */
export function tree(root: Branch): HTMLElement {
  const item = ({ label, branches }: Branch): HTMLElement => h("li", {}, label, branches.length > 0 && h("ul", {}, ...branches.map(item)));
  return h("ul", { class: "tree" }, item(root));
}
