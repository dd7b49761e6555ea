import { type Rows, cellsOf, parseRow } from "./answer";
import { fetchInferred } from "./api";
import { fill, h } from "./dom";
import { count } from "./format";
import type { Names } from "./names";
import { sortedBy } from "./order";
import { pager } from "./pager";
import { parseTerm } from "./term";
import { termView } from "./term-view";
import { whyButton } from "./why";

const pageSize = 100;
/** A cell of up to so many characters stays on one line. */
const shortCell = 24;
/** About what fits across a phone. */
const shortRow = 40;

/** The triple that a row's cells stand for, in Turtle's syntax. */
export type TripleOf = (cells: string[]) => string;

/** A table with pages, which sorts by any column. Given tripleOf, it marks the rows that are inferred. */
export function resultTable(rows: Rows, names: Names, label: string, tripleOf?: TripleOf): HTMLElement {
  const heads = rows.columns.map((name, i) => h("th", { scope: "col" }, h("button", { type: "button", title: "Sort", onclick: () => sort(i) }, name)));
  const head = h("tr", {}, h("th", { scope: "col", class: "ordinal", "aria-label": "Row" }), ...heads);
  const markHead = h("th", { scope: "col", class: "mark", "aria-label": "Inferred" });
  const body = h("tbody");
  const table = h("table", { class: "rows" }, h("thead", {}, head), body);
  const scroller = h("div", { class: "scroller", tabindex: "0", role: "region", "aria-label": label }, table);
  const element = h("div", {}, scroller);
  let marking = new AbortController();

  function draw(lines: string[], from: number): void {
    const widths = rows.columns.map((name) => name.length);
    const row = (line: string, i: number): HTMLElement => {
      const cells = parseRow(rows, line).map((term, column) => {
        const cell = h("td", { "data-column": rows.columns[column] }, termView(term, names));
        const { length } = cell.textContent ?? "";
        widths[column] = Math.max(widths[column] ?? 0, length);
        cell.classList.toggle("long", length > shortCell);
        return cell;
      });
      return h("tr", {}, h("th", { scope: "row", class: "ordinal" }, count(from + i + 1)), ...cells);
    };
    fill(body, ...lines.map(row));
    table.classList.toggle("wide", widths.length > 1 && widths.reduce((sum, width) => sum + width + 3, tripleOf ? 6 : 0) > shortRow);
    scroller.scrollTop = 0;
    markHead.remove();
    marking.abort();
    marking = new AbortController();
    if (tripleOf) void mark(lines.map((line) => tripleOf(cellsOf(rows, line))), marking.signal);
  }

  async function mark(triples: string[], signal: AbortSignal): Promise<void> {
    const inferred = await fetchInferred(triples, signal);
    if (signal.aborted || !inferred.includes(true)) return;
    head.append(markHead);
    triples.forEach((triple, i) => body.children[i]?.append(h("th", { class: "mark" }, inferred[i] === true && whyButton(triple, names))));
  }

  function show(lines: string[]): void {
    const pages = pager(lines.length, pageSize, (from, to) => draw(lines.slice(from, to), from));
    scroller.nextSibling?.remove();
    if (pages) element.append(pages);
  }

  /** Goes from the query's order to rising, to falling, and back. */
  function sort(column: number): void {
    const before = heads[column]?.ariaSort;
    const order = !before ? "ascending" : before === "ascending" ? "descending" : null;
    heads.forEach((each, i) => (each.ariaSort = i === column ? order : null));
    show(order ? sortedBy(rows.lines, (line) => parseTerm(cellsOf(rows, line)[column] ?? ""), order === "descending") : rows.lines);
  }

  show(rows.lines);
  return element;
}
