import { OWL, RDF, RDFS, XSD } from "./term";

// Narrower than the SPARQL grammar: what fits these needs no escape, and can't end a name early.
const safePrefix = /^(?:[A-Za-z](?:[\w.-]*[\w-])?)?$/;
const safeLocal = /^\w(?:[\w.-]*[\w-])?$/;

const barred = /[\0- <>"{}|^`\\]/g;

export function canBeIRI(text: string): boolean {
  return text !== "" && text.search(barred) < 0;
}

/** Writes an IRI for a query. Whatever could end it, or start an escape, is itself escaped. */
export function iriRef(iri: string): string {
  return `<${iri.replace(barred, (c) => `\\u${c.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}`)}>`;
}

/** The last part of an IRI, which is what people call the thing. */
export function localName(iri: string): string {
  const local = iri.slice(Math.max(iri.lastIndexOf("#"), iri.lastIndexOf("/")) + 1);
  return /^https?:/.test(iri) && local ? local : iri;
}

/** A set of prefixes, which shortens IRIs and expands names. */
export class Names {
  readonly prefixes: ReadonlyMap<string, string>;

  constructor(declared: Iterable<readonly [string, string]>) {
    const all = [...Object.entries({ rdf: RDF, rdfs: RDFS, owl: OWL, xsd: XSD }), ...declared];
    this.prefixes = new Map(all.filter(([prefix]) => safePrefix.test(prefix)));
  }

  /** The names that hold inside a query, whose own declarations win. */
  within(query: string): Names {
    const declarations = query.replace(/^\s*#.*/gm, "").matchAll(/\bPREFIX\s+([\w.-]*):\s*<([^<>\s\\]*)>/gi);
    return new Names([...this.prefixes, ...[...declarations].map(([, prefix = "", iri = ""]) => [prefix, iri] as const)]);
  }

  /** The prefix that leaves the shortest local name, and that name. */
  split(iri: string): [prefix: string, local: string] | undefined {
    let best: [string, string] | undefined;
    for (const [prefix, namespace] of this.prefixes) {
      if (!iri.startsWith(namespace)) continue;
      const local = iri.slice(namespace.length);
      if (safeLocal.test(local) && (!best || local.length < best[1].length)) best = [prefix, local];
    }
    return best;
  }

  /** An IRI as a query can hold it. */
  write(iri: string): string {
    return this.split(iri)?.join(":") ?? iriRef(iri);
  }

  /** The IRI that someone means by a prefixed name, an IRI in angle brackets or a bare one. */
  expand(name: string): string {
    if (name.startsWith("<") && name.endsWith(">")) return name.slice(1, -1);
    const colon = name.indexOf(":");
    const namespace = colon < 0 || name.startsWith("//", colon + 1) ? undefined : this.prefixes.get(name.slice(0, colon));
    return namespace === undefined ? name : namespace + name.slice(colon + 1);
  }

  /** Makes a query from a template whose values are IRIs, and declares the prefixes that it uses. */
  query(parts: TemplateStringsArray, ...iris: string[]): string {
    const used = new Set(iris.flatMap((iri) => this.split(iri)?.[0] ?? []));
    const head = [...used].sort().map((prefix) => `PREFIX ${prefix}: ${iriRef(this.prefixes.get(prefix) ?? "")}\n`);
    return head.join("") + String.raw({ raw: parts }, ...iris.map((iri) => this.write(iri)));
  }
}
