import { h } from "./dom";
import { count } from "./format";

/** Draws the first page of a list, and returns controls for the others if there are any. */
export function pager(total: number, size: number, draw: (from: number, to: number) => void): HTMLElement | undefined {
  const last = Math.max(0, Math.ceil(total / size) - 1);
  const range = h("span", { class: "dim", role: "status" });
  let page = 0;

  const steps: [label: string, target: () => number][] = [
    ["First", () => 0],
    ["Previous", () => Math.max(0, page - 1)],
    ["Next", () => Math.min(last, page + 1)],
    ["Last", () => last],
  ];
  const buttons = steps.map(([label, target]) => h("button", { type: "button", class: "button small", onclick: () => turn(target()) }, label));

  function turn(to: number): void {
    page = to;
    const from = page * size;
    const end = Math.min(total, from + size);
    range.textContent = `${count(from + 1)}–${count(end)} of ${count(total)}`;
    // A button that is really disabled would drop the keyboard's focus.
    steps.forEach(([, target], i) => buttons[i]?.setAttribute("aria-disabled", String(target() === page)));
    draw(from, end);
  }

  turn(0);
  return last > 0 ? h("nav", { class: "pager", "aria-label": "Pages" }, range, ...buttons) : undefined;
}
