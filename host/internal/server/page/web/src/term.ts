export const RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
export const RDFS = "http://www.w3.org/2000/01/rdf-schema#";
export const OWL = "http://www.w3.org/2002/07/owl#";
export const XSD = "http://www.w3.org/2001/XMLSchema#";

export interface Term {
  kind: "iri" | "blank" | "literal" | "triple";
  value: string;
  /** The subject, predicate and object of a triple term. */
  parts?: (Term | undefined)[];
  language?: string;
  direction?: string;
  datatype?: string;
}

const escapes: Record<string, string> = { t: "\t", n: "\n", r: "\r", b: "\b", f: "\f" };

function unescaped(text: string): string {
  return text.replace(/\\(u[\da-fA-F]{4}|U[\da-fA-F]{8}|.)/g, (_, code: string) =>
    code.length > 1 ? String.fromCodePoint(parseInt(code.slice(1), 16)) : (escapes[code] ?? code),
  );
}

/** Reads a term as N-Triples or SPARQL TSV writes it. The empty text is an unbound variable. */
export function parseTerm(text: string): Term | undefined {
  if (text === "") return undefined;
  const parts = /^<<\( ([^ ]+) ([^ ]+) (.*) \)>>$/s.exec(text);
  if (parts) return { kind: "triple", value: text, parts: parts.slice(1).map(parseTerm) };
  if (text.startsWith("<")) return { kind: "iri", value: unescaped(text.slice(1, -1)) };
  if (text.startsWith("_:")) return { kind: "blank", value: text };
  if (!text.startsWith('"')) return { kind: "literal", value: text, datatype: XSD + bareType(text) };

  const end = text.lastIndexOf('"');
  const term: Term = { kind: "literal", value: unescaped(text.slice(1, end)) };
  const suffix = text.slice(end + 1);
  if (suffix.startsWith("@")) [term.language, term.direction] = suffix.slice(1).split("--");
  else if (suffix) term.datatype = unescaped(suffix.slice("^^<".length, -1));
  return term;
}

function bareType(text: string): string {
  if (text === "true" || text === "false") return "boolean";
  if (/e/i.test(text)) return "double";
  return text.includes(".") ? "decimal" : "integer";
}

const numeric = /^(?:decimal|double|float|(?:unsigned)?(?:long|int|short|byte)|(?:non)?(?:positive|negative)?integer)$/i;

/** NaN for anything but a number. */
export function numberOf(term: Term | undefined): number {
  const isNumeric = term?.datatype?.startsWith(XSD) && numeric.test(term.datatype.slice(XSD.length)) && term.value.trim() !== "";
  return isNumeric ? Number(term?.value.replace("INF", "Infinity")) : NaN;
}

/** Whether a literal is a number that Turtle writes with no datatype. */
export function isNumber({ datatype }: Term): boolean {
  return ["integer", "decimal", "double"].some((name) => datatype === XSD + name);
}
