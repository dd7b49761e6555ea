import { type Rows, cellsOf, parseRow } from "./answer";
import { runQuery } from "./api";
import { type Data, mayInfer } from "./data";
import { type Child, fill, h } from "./dom";
import { type Triple, drawing } from "./drawing";
import { count, plural } from "./format";
import { type Names, canBeIRI, iriRef, localName } from "./names";
import { type View, link } from "./route";
import { resultTable } from "./table";
import { Task } from "./task";
import { RDF, RDFS } from "./term";
import { card, placeholder } from "./widgets";

const mostShown = 1000;
const mostDrawn = 24;

interface Section {
  heading: string;
  query: string;
  rows: Rows;
  /** The triple that a row stands for, if it stands for one. */
  tripleOf?: (cells: string[]) => Triple;
}

async function section(heading: string, query: string, signal: AbortSignal, tripleOf?: Section["tripleOf"]): Promise<Section> {
  const rows = await runQuery(`${query}\nLIMIT ${mostShown + 1}`, signal, mostShown);
  if (rows.kind === "boolean") throw new Error("The server did not answer with rows.");
  return { heading, query, rows, tripleOf };
}

function sectionCard({ heading, query, rows, tripleOf }: Section, names: Names, markInferred: boolean): Child {
  if (rows.lines.length === 0) return undefined;
  const size = rows.complete ? plural(rows.lines.length, "triple") : `The first ${count(rows.lines.length)} triples`;
  const aside = h("div", { class: "actions" }, h("span", { class: "summary" }, size), h("a", { class: "button small", href: link("query", { q: query }) }, "Open as query"));
  return card(heading, aside, resultTable(rows, names, heading, markInferred && tripleOf ? (cells) => tripleOf(cells).join(" ") : undefined));
}

/** The triples that lead to a term and from it. */
function neighbours(centre: string, sections: Section[], names: Names, markInferred: boolean): Child {
  const triples = sections.flatMap(({ rows, tripleOf }) => (tripleOf ? rows.lines.map((line) => tripleOf(cellsOf(rows, line))) : []));
  const around = triples.filter(([subject, , object]) => (subject === centre) !== (object === centre));
  return around.length > 0 && card("Neighbours", undefined, drawing(around, { names, most: mostDrawn, markInferred, centre }));
}

/** The label in the reader's language, or failing that any. */
function label(properties: Rows): string | undefined {
  const labels = properties.lines.map((line) => parseRow(properties, line)).flatMap(([p, value]) => (p?.value === `${RDFS}label` && value ? [value] : []));
  const primary = (tag = ""): string | undefined => tag.split("-")[0];
  return (labels.find(({ language }) => primary(language) === primary(navigator.language)) ?? labels[0])?.value.slice(0, 200);
}

/** The triples in which an IRI takes part. */
export function describeView(data: Data): View {
  const { overview, names } = data;
  const heading = h("div", { class: "heading" });
  const task = new Task();
  let shown: string | undefined;

  async function describe(iri: string, title: HTMLElement, signal: AbortSignal): Promise<Child[]> {
    if (!canBeIRI(iri)) throw new Error("This is not an IRI.");
    const term = iriRef(iri);
    const [properties, ...others] = await Promise.all([
      section("Properties", names.query`SELECT ?predicate ?object WHERE {\n  ${iri} ?predicate ?object .\n}`, signal, (cells) => [term, ...cells]),
      section("Referred to by", names.query`SELECT ?subject ?predicate WHERE {\n  ?subject ?predicate ${iri} .\n}`, signal, (cells) => [...cells, term]),
      section("Used as a predicate", names.query`SELECT ?subject ?object WHERE {\n  ?subject ${iri} ?object .\n}`, signal, ([subject = "", object = ""]) => [subject, term, object]),
    ]);
    // A query can't name a blank node, so what lies behind one is shown here.
    if (properties.rows.lines.some((line) => parseRow(properties.rows, line)[1]?.kind === "blank")) {
      const behind = await section("Its blank nodes", names.query`DESCRIBE ${iri}`, signal, (cells) => cells);
      behind.rows.lines = behind.rows.lines.filter((line) => line.startsWith("_:"));
      others.unshift(behind);
    }
    if (overview.predicates.some((item) => item.iri === `${RDF}reifies`)) {
      const query = names.query`SELECT ?predicate ?object ?property ?value WHERE {\n  << ${iri} ?predicate ?object >> ?property ?value .\n  FILTER(?property != ${`${RDF}reifies`})\n}`;
      others.unshift(await section("Said of its triples", query, signal));
    }
    title.textContent = label(properties.rows) || localName(iri);
    const sections = [properties, ...others];
    const cards = sections.map((found) => sectionCard(found, names, mayInfer(data)));
    cards.splice(1, 0, neighbours(term, sections, names, mayInfer(data)));
    return cards.some(Boolean) ? cards : [placeholder("No triple mentions this IRI.")];
  }

  function show(parameters: URLSearchParams): void {
    const iri = parameters.get("iri") ?? "";
    if (iri === shown) return;
    shown = undefined;
    const title = h("h1", {}, localName(iri));
    const isClass = overview.classes.some((item) => item.iri === iri);
    fill(heading, h("div", {}, title, h("code", { class: "dim" }, iri)), isClass && h("a", { class: "button", href: link("mine", { class: iri }) }, "Mine this class"));
    void task.run("Looking it up…", (signal) => describe(iri, title, signal)).then((succeeded) => succeeded && (shown = iri));
  }

  return { element: h("div", { class: "stack" }, heading, task.element), show };
}
