import { type Rows, parseRow } from "./answer";
import { fill, h } from "./dom";
import { count } from "./format";
import type { Names } from "./names";
import { pager } from "./pager";
import { termView } from "./term-view";

const pageSize = 100;

export function resultTable(rows: Rows, names: Names, label: string): HTMLElement {
  const head = h("tr", {}, h("th", { scope: "col", class: "ordinal", "aria-label": "Row" }), ...rows.columns.map((name) => h("th", { scope: "col" }, name)));
  const body = h("tbody");
  const scroller = h("div", { class: "scroller", tabindex: "0", role: "region", "aria-label": label }, h("table", { class: "rows" }, h("thead", {}, head), body));

  const row = (line: string, index: number): HTMLElement =>
    h("tr", {}, h("th", { scope: "row", class: "ordinal" }, count(index + 1)), ...parseRow(rows, line).map((term) => h("td", {}, termView(term, names))));

  const pages = pager(rows.lines.length, pageSize, (from, to) => {
    fill(body, ...rows.lines.slice(from, to).map((line, i) => row(line, from + i)));
    scroller.scrollTop = 0;
  });
  return h("div", {}, scroller, pages);
}
