import { type EdgeLabel, Graph, type GraphLabel, type NodeLabel, type Point, layout } from "@dagrejs/dagre";
import { fetchInferred } from "./api";
import { h, svg } from "./dom";
import { count } from "./format";
import { type Names, localName } from "./names";
import { link } from "./route";
import { type Term, parseTerm } from "./term";
import { note } from "./widgets";

/** A subject, a predicate and an object, in Turtle's syntax. */
export type Triple = string[];

export interface DrawingOptions {
  names: Names;
  /** The most triples to draw. */
  most: number;
  markInferred: boolean;
  /** The term that the drawing is about. */
  centre?: string;
}

const longestLabel = 28;
const lineHeight = 15;
/** A drawing shrinks to this much to fit, and then scrolls. */
const leastScale = 0.75;

function labelOf(term: Term | undefined, names: Names): string {
  const text = term?.kind === "iri" ? (names.split(term.value)?.join(":") ?? localName(term.value)) : (term?.value ?? "");
  const characters = [...text.slice(0, 4 * longestLabel).replace(/\s+/g, " ")];
  return characters.length > longestLabel ? `${characters.slice(0, longestLabel - 1).join("")}…` : characters.join("") || '""';
}

/** Takes the triples of each predicate in turn, so that a common one does not crowd out the rest. */
function spread(triples: Triple[], most: number): Triple[] {
  const seen = new Map<string | undefined, number>();
  const turns = triples.map((triple, at) => {
    const turn = seen.get(triple[1]) ?? 0;
    seen.set(triple[1], turn + 1);
    return { triple, turn, at };
  });
  return turns.sort((a, b) => a.turn - b.turn).slice(0, most).sort((a, b) => a.at - b.at).map(({ triple }) => triple);
}

/** A line between the sides of two vertices, which is level at each point on the way, and under its label. */
function curve(from: NodeLabel, to: NodeLabel, { points = [], x = 0, width = 0 }: EdgeLabel): string {
  const sign = Math.sign((to.x ?? 0) - (from.x ?? 0));
  // An arrow that runs back keeps clear of the ends of the others.
  const side = (vertex: NodeLabel, way: number): Point => ({ x: (vertex.x ?? 0) + (way * vertex.width) / 2, y: (vertex.y ?? 0) - (sign < 0 ? 8 : 0) });
  if (sign === 0) return `M${points.map((point) => `${point.x} ${point.y}`).join("L")}`;
  const between = points.slice(1, -1).flatMap((point) => (point.x === x ? [-sign, sign].map((way) => ({ x: x + (way * width) / 2, y: point.y })) : [point]));
  const stops = [side(from, sign), ...between, side(to, -sign)];
  const part = (point: Point, i: number): string => {
    const before = stops[i - 1];
    if (!before) return `M${point.x} ${point.y}`;
    const middle = (before.x + point.x) / 2;
    return `C${middle} ${before.y} ${middle} ${point.y} ${point.x} ${point.y}`;
  };
  return stops.map(part).join("");
}

function nodeView(text: string, { x = 0, y = 0, width, height }: NodeLabel, { names, centre }: DrawingOptions): SVGElement {
  const term = parseTerm(text);
  const parts = [
    svg("title", {}, term?.value.slice(0, 400) ?? ""),
    svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: term?.kind === "literal" ? 3 : height / 2 }),
    svg("text", { x, y }, labelOf(term, names)),
  ];
  const style = `vertex ${text === centre ? "centre" : term?.kind}`;
  return term?.kind === "iri" ? svg("a", { class: style, href: link("describe", { iri: term.value }) }, ...parts) : svg("g", { class: style }, ...parts);
}

/** Draws triples from left to right. Those between the same two terms share an arrow, and each literal stands apart. */
export function drawing(all: Triple[], options: DrawingOptions): HTMLElement {
  const { names } = options;
  const triples = spread(all, options.most);
  const graph = new Graph<GraphLabel, NodeLabel, EdgeLabel>().setGraph({ rankdir: "LR", nodesep: 10, edgesep: 8, ranksep: 96, marginx: 16, marginy: 16 });
  const ruler = h("canvas").getContext("2d");
  if (ruler) ruler.font = "12.5px system-ui, sans-serif";
  const labelled = (text = ""): string => labelOf(parseTerm(text), names);
  const widthOf = (text?: string): number => ruler?.measureText(labelled(text)).width ?? 8 * labelled(text).length;

  const terms: string[] = [];
  const keys: string[] = [];
  // Around a centre, a term that is both subject and object stands on both sides, so that every arrow points one way.
  const vertex = (role: string, text = ""): string => {
    const key = options.centre === undefined || text === options.centre ? text : role + text;
    if (parseTerm(text)?.kind !== "literal" && keys.includes(key)) return `v${keys.indexOf(key)}`;
    graph.setNode(`v${terms.length}`, { width: widthOf(text) + 24, height: 26 });
    keys.push(key);
    return `v${terms.push(text) - 1}`;
  };
  const arrows = new Map<string, { v: string; w: string; triples: Triple[] }>();
  for (const triple of triples) {
    const [v, w] = [vertex("subject", triple[0]), vertex("object", triple[2])];
    arrows.set(v + w, { v, w, triples: [...(arrows.get(v + w)?.triples ?? []), triple] });
  }
  for (const { v, w, triples } of arrows.values()) {
    graph.setEdge(v, w, { width: Math.max(...triples.map(([, predicate]) => widthOf(predicate))), height: lineHeight * triples.length, labelpos: "c" });
  }
  layout(graph);

  const labels = new Map<Triple, SVGElement>();
  const edges = [...arrows.values()].map(({ v, w, triples }) => {
    const { x = 0, y = 0 } = graph.edge(v, w);
    triples.forEach((triple, i) => labels.set(triple, svg("text", { class: "predicate", x, y: y + lineHeight * (i - (triples.length - 1) / 2) }, labelled(triple[1]))));
    return { triples, path: svg("path", { class: "arrow", d: curve(graph.node(v), graph.node(w), graph.edge(v, w)), "marker-end": "url(#arrowhead)" }) };
  });
  const { width = 0, height = 0 } = graph.graph();
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, width },
    ...edges.map(({ path }) => path),
    ...labels.values(),
    ...terms.map((text, i) => nodeView(text, graph.node(`v${i}`), options)),
  );
  picture.style.minWidth = `${leastScale * width}px`;
  const scroller = h("div", { class: "drawing", tabindex: "0", role: "region", "aria-label": "Drawing" }, picture);
  const legend = h("p", { class: "legend summary", hidden: true }, "Italics and dashes mark what is inferred.");

  if (options.markInferred) {
    void fetchInferred(triples.map((triple) => triple.join(" "))).then((answers) => {
      const inferred = new Set(triples.filter((_, i) => answers[i]));
      for (const triple of inferred) labels.get(triple)?.classList.add("derived");
      for (const edge of edges) edge.path.classList.toggle("derived", edge.triples.every((triple) => inferred.has(triple)));
      legend.hidden = inferred.size === 0;
    });
  }
  // Where it has to scroll, it starts at its centre.
  new ResizeObserver(() => {
    const [box, frame] = [picture.querySelector(".centre")?.getBoundingClientRect(), scroller.getBoundingClientRect()];
    if (box) scroller.scrollBy(box.x + box.width / 2 - frame.x - frame.width / 2, box.y + box.height / 2 - frame.y - frame.height / 2);
  }).observe(scroller);
  const cut = all.length > triples.length && note(`The drawing has ${count(triples.length)} of these ${count(all.length)} triples.`);
  return h("div", {}, cut, scroller, legend);
}
