import type { Pattern, Tree } from "./api";
import { type Child, h } from "./dom";
import { count, percent } from "./format";
import type { Names } from "./names";
import { link } from "./route";
import { parseTerm } from "./term";
import { iriLink, termView } from "./term-view";
import { type Branch, bar, tree } from "./widgets";

function condition({ is, atLeast, atMost }: Tree, names: Names): Child[] {
  const term = termView(parseTerm(is ?? atLeast ?? atMost ?? ""), names, true);
  if (!term) return [h("span", { class: "dim" }, "something")];
  return [atLeast ? "≥ " : atMost && "≤ ", term];
}

function branches({ edges }: Tree, names: Names): Branch[] {
  return (edges ?? []).map(({ predicate, inverse, to }) => {
    const name = iriLink(predicate, names, true);
    const edge = inverse ? h("span", {}, h("span", { role: "img", "aria-label": "inverse of", title: "This edge points at the node above" }, "← "), name) : name;
    return { label: h("div", { class: "edge" }, edge, h("span", { class: "node" }, ...condition(to, names))), branches: branches(to, names) };
  });
}

/** A mined pattern, drawn from the class at its root. */
export function patternCard(pattern: Pattern, classIRI: string, members: number, names: Names): HTMLElement {
  const root = h("div", { class: "edge" }, h("span", { class: "node root" }, iriLink(classIRI, names, true)));
  return h(
    "article",
    { class: "card pattern" },
    h(
      "header",
      { class: "card-head" },
      h("h2", {}, percent(pattern.support, members)),
      h("span", { class: "summary" }, `${count(pattern.support)} of ${count(members)}`),
      bar(pattern.support / members),
    ),
    tree({ label: root, branches: branches(pattern.tree, names) }),
    h("a", { class: "button small", href: link("query", { q: pattern.sparql }) }, "Open as query"),
  );
}
