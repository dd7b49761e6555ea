import type { Completion, CompletionContext, CompletionResult, CompletionSource } from "@codemirror/autocomplete";
import { syntaxTree } from "@codemirror/language";
import { fetchIRIs } from "./api";
import type { Data } from "./data";
import { plural } from "./format";
import { type Names, iriRef, localName } from "./names";

const keywords: Completion[] = `SELECT DISTINCT REDUCED CONSTRUCT DESCRIBE ASK WHERE FROM NAMED PREFIX BASE OPTIONAL UNION MINUS GRAPH
  FILTER BIND VALUES UNDEF EXISTS NOT GROUP HAVING ORDER DESC LIMIT OFFSET COUNT SUM MIN MAX AVG SAMPLE GROUP_CONCAT SEPARATOR
  STR LANG LANGMATCHES DATATYPE BOUND IRI BNODE RAND ABS CEIL FLOOR ROUND CONCAT SUBSTR STRLEN REPLACE UCASE LCASE ENCODE_FOR_URI
  CONTAINS STRSTARTS STRENDS STRBEFORE STRAFTER YEAR MONTH DAY HOURS MINUTES SECONDS TIMEZONE NOW UUID STRUUID MD5 SHA1 SHA256
  SHA384 SHA512 COALESCE STRLANG STRDT REGEX sameTerm isIRI isBlank isLiteral isNumeric`
  .split(/\s+/)
  .map((label) => ({ label, boost: 1 }));

/** The store's classes and predicates, and what to say about each. */
type Vocabulary = Map<string, string>;

function variables(context: CompletionContext, from: number): CompletionResult {
  const others = [...context.state.doc.toString().matchAll(/[?$][\p{L}\p{N}_]+/gu)].filter(({ index }) => index !== from);
  return { from, options: [...new Set(others.map(([name]) => name))].map((label) => ({ label })) };
}

/** A bare word can become a keyword, a prefix, or a class or predicate with that local name. */
function words(vocabulary: Vocabulary, names: Names): Completion[] {
  const prefixes = [...names.prefixes].map(([prefix, detail]) => ({ label: `${prefix}:`, detail }));
  const terms = [...vocabulary].map(([iri, detail]) => ({ label: names.split(iri)?.join(":") ?? localName(iri), apply: names.write(iri), detail }));
  return [...keywords, ...prefixes, ...terms];
}

async function irisStartingWith(start: string, vocabulary: Vocabulary, context: CompletionContext): Promise<string[]> {
  const controller = new AbortController();
  context.addEventListener("abort", () => controller.abort(), { onDocChange: true });
  // Without the server's help, the vocabulary is still worth offering.
  const stored = await fetchIRIs(start, controller.signal).catch(() => []);
  return [...new Set([...[...vocabulary.keys()].filter((iri) => iri.startsWith(start)), ...stored])];
}

export function completions({ overview, names: storeNames }: Data): CompletionSource {
  const vocabulary: Vocabulary = new Map([
    ...overview.classes.map(({ iri, count }) => [iri, `class, ${plural(count, "member")}`] as const),
    ...overview.predicates.map(({ iri, count }) => [iri, `predicate, ${plural(count, "triple")}`] as const),
  ]);
  const option = (iri: string, label: string): Completion => ({ label, detail: vocabulary.get(iri), boost: vocabulary.has(iri) ? 1 : 0 });

  return async (context) => {
    if (["string", "comment"].includes(syntaxTree(context.state).resolveInner(context.pos, -1).name)) return null;
    const names = storeNames.within(context.state.doc.toString());

    const bracketed = context.matchBefore(/<[A-Za-z][^\s<>]*/);
    if (bracketed) {
      const iris = await irisStartingWith(bracketed.text.slice(1), vocabulary, context);
      const rest = /^[^\s<>]*>/.exec(context.state.sliceDoc(context.pos, context.pos + 2000))?.[0] ?? "";
      return { from: bracketed.from, to: context.pos + rest.length, filter: false, options: iris.map((iri) => option(iri, iriRef(iri))) };
    }

    const word = context.matchBefore(/[?$@]?[\w:\u00c0-\uffff-]*/);
    if (!word || word.text.startsWith("@")) return null;
    if (/^[?$]/.test(word.text)) return variables(context, word.from);

    const prefix = /^([\w-]*):/.exec(word.text)?.[1];
    // After "a" or a number, Enter should start a line and not pick a word.
    if (prefix === undefined) return context.explicit || /^[A-Za-z]./.test(word.text) ? { from: word.from, options: words(vocabulary, names) } : null;
    if (!names.prefixes.has(prefix)) return null;
    const iris = await irisStartingWith(names.expand(word.text), vocabulary, context);
    return { from: word.from, filter: false, options: iris.map((iri) => option(iri, names.write(iri))) };
  };
}
