import { type Child, h } from "./dom";
import { count } from "./format";
import { type Names, localName } from "./names";
import { link } from "./route";
import { type Term, isNumber } from "./term";

const longestShown = 400;

function dim(text: string): HTMLElement {
  return h("span", { class: "dim" }, text);
}

/** A link to an IRI's description. A brief one leaves out a namespace that has no prefix. */
export function iriLink(iri: string, names: Names, brief = false): HTMLElement {
  const short = names.split(iri);
  const local = short?.[1] ?? localName(iri);
  const attributes = { class: "iri", href: link("describe", { iri }), title: iri };
  if (short || brief || local === iri) return h("a", attributes, short && dim(`${short[0]}:`), local);
  const steps = iri.slice(0, -local.length).match(/.{8,}?[./]+|.+/gs) ?? [];
  return h("a", attributes, h("span", { class: "dim" }, ...steps.flatMap((step) => [step, h("wbr")])), h("span", { class: "local" }, local));
}

function literalText(text: string, dir = "auto"): HTMLElement {
  const element = h("bdi", { class: "literal", dir }, text.slice(0, longestShown));
  if (text.length > longestShown) {
    const onclick = (): void => element.replaceChildren(text);
    element.append("… ", h("button", { type: "button", class: "link", onclick }, `${count(text.length - longestShown)} more characters`));
  }
  return element;
}

export function termView(term: Term | undefined, names: Names, brief = false): Child {
  if (!term) return undefined;
  if (term.kind === "iri") return iriLink(term.value, names, brief);
  if (term.kind === "blank") return dim(term.value);
  if (term.parts) return h("span", { class: "triple" }, dim("<<( "), ...term.parts.flatMap((part) => [termView(part, names, brief), " "]), dim(")>>"));
  if (isNumber(term)) return h("span", { class: "number", title: term.datatype }, literalText(term.value));
  const language = term.direction ? `${term.language}--${term.direction}` : term.language;
  const tag = language ? `@${language}` : term.datatype && (names.split(term.datatype)?.join(":") ?? localName(term.datatype));
  return h("span", {}, term.value ? literalText(term.value, term.direction) : dim('""'), !!tag && h("span", { class: "tag", title: term.datatype }, tag));
}
