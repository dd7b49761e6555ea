import { runQuery } from "./api";
import type { Data } from "./data";
import { type Child, h } from "./dom";
import { count, plural } from "./format";
import { iriRef, localName } from "./names";
import { type View, link, remember } from "./route";
import { resultTable } from "./table";
import { Task } from "./task";
import { card, note, placeholder } from "./widgets";

const mostShown = 100;

/** Writes a string for a query. No backslash stands before a u, since a parser may replace those escapes first. */
function stringRef(text: string): string {
  return JSON.stringify(text).replace(/\\\\([uU]?)/g, (pair, u: string) => (u ? `\\\\\\U000000${u.charCodeAt(0).toString(16)}` : pair));
}

/** The last word may be unfinished. Where it is not, the whole word counts twice, and so comes first. */
function asTyped(words: string): string {
  return words.replace(/(?<=^|\s)(?!OR$)[\p{L}\p{M}\p{N}]+$/u, "$& OR $&*");
}

/** Searches the properties that are named as labels are, or else all of them. */
function searchQuery(words: string, { predicates, textIndex }: Data["overview"]): string {
  const labels = predicates.filter(({ iri }) => /(label|name|title)$/i.test(localName(iri)));
  const lines = [
    labels.length > 0 && `VALUES ?property {\n${labels.map(({ iri }) => `    ${iriRef(iri)}\n`).join("")}  }`,
    "?resource ?property ?label .",
    textIndex ? `?label text:search ${stringRef(asTyped(words))} ; text:score ?score .` : `FILTER(CONTAINS(LCASE(?label), LCASE(${stringRef(words)})))`,
  ];
  const select = `SELECT ?label ?resource ?property WHERE {\n${lines.flatMap((line) => (line ? [`  ${line}\n`] : [])).join("")}}`;
  return textIndex ? `PREFIX text: <urn:sprinkle:text:>\n${select}\nORDER BY DESC(?score) ?label ?resource` : `${select}\nORDER BY STRLEN(?label) ?label ?resource`;
}

/** A box that finds resources by their labels. */
export function searchView({ overview, names }: Data): View {
  const input = h("input", { type: "search", required: true, spellcheck: "false", autocomplete: "off" });
  const task = new Task();
  task.show(placeholder("Find things by their labels, names and titles."));
  let lastRun: string | undefined;

  async function search(words: string, signal: AbortSignal): Promise<Child[]> {
    const query = searchQuery(words, overview);
    const rows = await runQuery(`${query}\nLIMIT ${mostShown + 1}`, signal, mostShown);
    if (rows.kind === "boolean") throw new Error("The server did not answer with rows.");
    const scanned = !overview.textIndex && note("This store has no text index, so every label was read for exactly this text. Load with --text-index for a quick, ranked search.");
    if (rows.lines.length === 0) return [scanned, placeholder("No label matches.")];
    const size = rows.complete ? plural(rows.lines.length, "label") : `The best ${count(rows.lines.length)} labels`;
    const aside = h("div", { class: "actions" }, h("span", { class: "summary", role: "status" }, size), h("a", { class: "button small", href: link("query", { q: query }) }, "Open as query"));
    return [scanned, card("Matches", aside, resultTable(rows, names, "Matches"))];
  }

  function run(): void {
    const words = (lastRun = input.value.trim());
    void task.run("Searching…", (signal) => search(words, signal));
  }

  function onsubmit(event: Event): void {
    event.preventDefault();
    remember(link("search", { words: input.value.trim() }));
    run();
  }

  function show(parameters: URLSearchParams): void {
    const words = parameters.get("words");
    // The router moves the focus once the view is shown.
    if (words === null) return void setTimeout(() => input.focus());
    input.value = words;
    if (words !== lastRun) run();
  }

  const form = h("form", { class: "card search-form", role: "search", onsubmit }, h("label", { class: "field" }, "Words", input), h("button", { class: "button primary" }, "Search"));
  return { element: h("div", { class: "stack" }, h("h1", {}, "Search labels"), form, task.element), show };
}
