import type { Data } from "./data";
import { localName } from "./names";
import { OWL, RDF, RDFS } from "./term";

export interface Example {
  title: string;
  about: string;
  query: string;
}

/** The IRIs that say something about the subject matter, if there are any, and not about the schema. */
function telling(counted: { iri: string }[]): string[] {
  const all = counted.map(({ iri }) => iri);
  const own = all.filter((iri) => ![RDF, RDFS, OWL].some((namespace) => iri.startsWith(namespace)));
  return own.length > 0 ? own : all;
}

/** Queries that have answers in this data, made from its most common classes and predicates. */
export function examples({ overview, names }: Data): Example[] {
  const [type] = telling(overview.classes);
  const [predicate, other = predicate] = telling(overview.predicates);
  const found: Example[] = [];
  const add = (title: string, about: string, query: string): number => found.push({ title, about, query });

  if (type) {
    const label = RDFS + "label";
    const query = overview.predicates.some(({ iri }) => iri === label)
      ? names.query`SELECT ?member ?label WHERE {\n  ?member a ${type} .\n  OPTIONAL { ?member ${label} ?label }\n}\nLIMIT 1000`
      : names.query`SELECT ?member WHERE {\n  ?member a ${type} .\n}\nLIMIT 1000`;
    add(`Members of ${localName(type)}`, "List a common class", query);
    add(
      `What is known of each ${localName(type)}`,
      "Count the predicates in use",
      names.query`SELECT ?predicate (COUNT(*) AS ?uses) WHERE {\n  ?member a ${type} ;\n          ?predicate ?value .\n}\nGROUP BY ?predicate\nORDER BY DESC(?uses)`,
    );
  }
  if (predicate && other) {
    add(
      `Top values of ${localName(predicate)}`,
      "Group, count and sort",
      names.query`SELECT ?value (COUNT(*) AS ?subjects) WHERE {\n  ?subject ${predicate} ?value .\n}\nGROUP BY ?value\nORDER BY DESC(?subjects)\nLIMIT 20`,
    );
    add(`The graph of ${localName(other)}`, "Get triples with CONSTRUCT", names.query`CONSTRUCT WHERE {\n  ?subject ${other} ?object .\n}\nLIMIT 1000`);
  }
  if (type && predicate) {
    add(`Does any ${localName(type)} have ${localName(predicate)}?`, "Get a yes or no with ASK", names.query`ASK {\n  ?member a ${type} ;\n          ${predicate} ?value .\n}`);
  }
  if (overview.graphs > 0) {
    add("Named graphs", "Count the triples in each", "SELECT ?graph (COUNT(*) AS ?triples) WHERE {\n  GRAPH ?graph { ?s ?p ?o }\n}\nGROUP BY ?graph\nORDER BY DESC(?triples)");
  }
  add("Any 100 triples", "See what the data looks like", "SELECT * WHERE {\n  ?subject ?predicate ?object .\n}\nLIMIT 100");
  return found;
}
