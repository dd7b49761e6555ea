import type { Counted } from "./api";
import type { Data } from "./data";
import { fill, h } from "./dom";
import { count } from "./format";
import type { Names } from "./names";
import { pager } from "./pager";
import { type View, link } from "./route";
import { iriLink } from "./term-view";
import { bar, card, placeholder } from "./widgets";

interface Listing {
  heading: string;
  items: Counted[];
  /** The headings of the first column and of the counts. */
  columns: [string, string];
  action: string;
  address(iri: string): string;
}

function listing({ heading, items, columns, action, address }: Listing, names: Names): HTMLElement {
  const largest = items.reduce((most, item) => Math.max(most, item.count), 0);
  const row = ({ iri, count: n }: Counted): HTMLElement =>
    h(
      "tr",
      {},
      h("th", { scope: "row" }, iriLink(iri, names, true)),
      h("td", {}, bar(n / largest)),
      h("td", {}, count(n)),
      h("td", {}, h("a", { href: address(iri), "aria-label": `${action} ${names.write(iri)}` }, action)),
    );

  const content = h("div");
  const filter = h("input", { type: "search", class: "small", placeholder: "Filter", "aria-label": `Filter ${heading.toLowerCase()}`, oninput: draw });
  function draw(): void {
    const wanted = filter.value.trim().toLowerCase();
    const shown = items.filter(({ iri }) => `${iri} ${names.write(iri)}`.toLowerCase().includes(wanted));
    if (shown.length === 0) return fill(content, placeholder("None."));
    const head = h("tr", {}, ...[columns[0], "", columns[1], ""].map((text) => h("th", { scope: "col" }, text)));
    const body = h("tbody");
    const pages = pager(shown.length, 25, (from, to) => fill(body, ...shown.slice(from, to).map(row)));
    fill(content, h("table", { class: "counts" }, h("thead", {}, head), body), pages);
  }
  draw();
  return card(heading, filter, content);
}

/** The store's size, and its classes and predicates. */
export function overviewView({ overview, names }: Data): View {
  const figures = Object.entries({
    Triples: overview.triples,
    "Of them inferred": overview.inferred,
    Classes: overview.classCount,
    Predicates: overview.predicateCount,
    ...(overview.graphs > 0 && { "Named graphs": overview.graphs }),
  }).map(([name, n]) => h("div", { class: "card" }, h("dt", {}, name), h("dd", {}, count(n))));

  const heading = (what: string, listed: Counted[], all: number): string => (listed.length < all ? `${what}: the ${count(listed.length)} most common` : what);
  const classes: Listing = {
    heading: heading("Classes", overview.classes, overview.classCount),
    items: overview.classes,
    columns: ["Class", "Members"],
    action: "Mine",
    address: (iri) => link("mine", { class: iri }),
  };
  const predicates: Listing = {
    heading: heading("Predicates", overview.predicates, overview.predicateCount),
    items: overview.predicates,
    columns: ["Predicate", "Triples"],
    action: "Query",
    address: (iri) => link("query", { q: names.query`SELECT * WHERE {\n  ?subject ${iri} ?object .\n}\nLIMIT 1000` }),
  };

  const element = h(
    "div",
    { class: "stack" },
    h("h1", {}, "Overview"),
    h("dl", { class: "figures" }, ...figures),
    h("div", { class: "halves" }, listing(classes, names), listing(predicates, names)),
  );
  return { element, show() {} };
}
