import { type Term, XSD, numberOf } from "./term";

const collator = new Intl.Collator(undefined, { numeric: true });

/** A term's kind in SPARQL's order, its value if it has one, and its text. */
type Key = [kind: number, value: number, text: string];

function keyOf(term: Term | undefined): Key {
  if (!term) return [0, 0, ""];
  const number = numberOf(term);
  if (!Number.isNaN(number)) return [3, number, term.value];
  const time = term.datatype?.startsWith(`${XSD}date`) ? Date.parse(term.value) : NaN;
  if (!Number.isNaN(time)) return [4, time, term.value];
  return [{ blank: 1, iri: 2, literal: 5, triple: 6 }[term.kind], 0, term.value];
}

function compare(a: Key, b: Key): number {
  // Digits tell apart long numbers that are one double.
  return a[0] - b[0] || a[1] - b[1] || (a[0] === 3 && a[1] < 0 ? -1 : 1) * collator.compare(a[2], b[2]);
}

/** Sorts items by a term of each: numbers and dates by value, and text as the reader's language does. Ties keep their order. */
export function sortedBy<T>(items: T[], termOf: (item: T) => Term | undefined, descending: boolean): T[] {
  const keyed = items.map((item) => ({ item, key: keyOf(termOf(item)) }));
  return keyed.sort((a, b) => (descending ? -1 : 1) * compare(a.key, b.key)).map(({ item }) => item);
}
