import { type Rows, parseRow } from "./answer";
import { type Child, fill, h } from "./dom";
import { count } from "./format";
import type { Names } from "./names";
import { numberOf } from "./term";
import { termView } from "./term-view";
import { note } from "./widgets";

const mostBars = 100;

/** A bar for each row, in the query's order, or nothing unless some column has numbers and another can name them. */
export function chartView(rows: Rows, names: Names): HTMLElement | undefined {
  const shown = rows.lines.slice(0, mostBars).map((line) => parseRow(rows, line));
  const columns = rows.columns.map((_, i) => i);
  const measures = columns.filter((i) => shown.some((row) => row[i]) && shown.every((row) => !row[i] || Number.isFinite(numberOf(row[i]))));
  if (rows.kind !== "solutions" || shown.length < 2 || columns.length < 2 || measures.length === 0) return undefined;

  const choice = (label: string, among: number[], first: number | undefined): HTMLSelectElement =>
    h("select", { class: "small", "aria-label": label, onchange: draw }, ...among.map((i) => h("option", { value: String(i), selected: i === first }, rows.columns[i])));
  // A grouped result has its keys first and its aggregates last.
  const measure = choice("Column of values", measures, measures.at(-1));
  const category = choice("Column of labels", columns, columns.find((i) => !measures.includes(i)) ?? 0);
  const bars = h("div", { class: "bars", role: "list" });

  function draw(): void {
    const values = shown.map((row) => numberOf(row[Number(measure.value)]) || 0);
    const least = Math.min(0, ...values);
    const span = Math.max(0, ...values) - least || 1;
    const item = (row: (typeof shown)[number], i: number): Child => {
      const value = values[i] ?? 0;
      const bar = h("span", { class: value < 0 ? "below" : undefined });
      bar.style.marginLeft = `${(100 * (Math.min(0, value) - least)) / span}%`;
      bar.style.width = `${(100 * Math.abs(value)) / span}%`;
      const cell = (select: HTMLSelectElement): HTMLElement => h("span", {}, termView(row[Number(select.value)], names, true));
      return h("div", { role: "listitem" }, cell(category), h("span", { class: "track", "aria-hidden": "true" }, bar), cell(measure));
    };
    fill(bars, ...shown.map(item));
  }

  draw();
  const cut = rows.lines.length > mostBars && note(`The chart has the first ${count(mostBars)} rows. Use ORDER BY to choose them.`);
  return h("div", { class: "chart" }, cut, h("div", { class: "actions summary" }, measure, "by", category), bars);
}
