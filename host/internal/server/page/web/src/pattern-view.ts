import type { Mined, Pattern, Tree } from "./api";
import { type Child, fill, h } from "./dom";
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
  return (edges ?? []).map(({ predicate, inverse, count: least, absent, to }) => {
    const name = iriLink(predicate, names, true);
    const edge = inverse ? h("span", {}, h("span", { role: "img", "aria-label": "inverse of", title: "This edge points at the node above" }, "← "), name) : name;
    const amount = least > 1 ? (absent ? `at most ${least - 1}` : `at least ${least}`) : absent && "no";
    return { label: h("div", { class: "edge" }, amount && h("strong", {}, amount), edge, h("span", { class: "node" }, ...condition(to, names))), branches: branches(to, names) };
  });
}

/** Some of a number of entities, which are drawn only when someone opens the list. */
function entityList(label: string, total: number, shown: number[], { entities }: Mined, names: Names): Child {
  if (total === 0) return undefined;
  const list = h("ul");
  const ontoggle = (): void =>
    fill(
      list,
      ...shown.map((i) => h("li", {}, termView(parseTerm(entities[i] ?? ""), names, true))),
      total > shown.length && h("li", { class: "dim" }, `and ${count(total - shown.length)} more`),
    );
  return h("details", { class: "entities", ontoggle }, h("summary", {}, `${label}: ${count(total)}`), list);
}

/** A mined pattern, drawn from its root, which is a class unless the targets were listed. */
export function patternCard(pattern: Pattern, classIRI: string | undefined, mined: Mined, names: Names): HTMLElement {
  const { support, against } = pattern;
  const { targets, others } = mined;
  const root = h("div", { class: "edge" }, h("span", { class: "node root" }, classIRI ? iriLink(classIRI, names, true) : "target"));
  return h(
    "article",
    { class: "card pattern" },
    h(
      "header",
      { class: "card-head" },
      h("h2", {}, percent(support, targets)),
      h("span", { class: "summary" }, `${count(support)} of ${count(targets)}`, others > 0 && `, and ${count(against)} of ${count(others)} others`),
      bar(support / targets),
    ),
    tree({ label: root, branches: branches(pattern.tree, names) }),
    entityList("Matches", support, pattern.matches, mined, names),
    entityList("Misses", targets - support, pattern.misses, mined, names),
    entityList("Others that match", against, pattern.others, mined, names),
    h("a", { class: "button small", href: link("query", { q: pattern.sparql }) }, "Open as query"),
  );
}
