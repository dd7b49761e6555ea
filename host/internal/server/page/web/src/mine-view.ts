import { type Mined, fetchPatterns } from "./api";
import type { Data } from "./data";
import { type Child, fill, h } from "./dom";
import { plural } from "./format";
import { type Names, localName } from "./names";
import { pager } from "./pager";
import { patternCard } from "./pattern-view";
import { type View, link, remember } from "./route";
import { Task } from "./task";
import { note, placeholder } from "./widgets";

const mostPatterns = 240;
const mostExamples = 100;

function minedView(mined: Mined, classIRI: string | undefined, names: Names): Child[] {
  const { patterns, targets, others, missing, cover, partial, narrowed, more } = mined;
  const notes = [
    missing > 0 && note(`Left out ${plural(missing, "listed IRI")}, as not in the data.`),
    partial && note("The search ran out of time. These are the best patterns that it had found."),
    narrowed && note("The search reached one of its limits and went on with the best candidates, so patterns may be missing."),
  ];
  if (patterns.length === 0) {
    return [...notes, placeholder(cover ? "No pattern tells the two sets apart better than luck would." : "No pattern is that common. Try a lower share.")];
  }
  const cards = h("div", { class: "patterns" });
  const pages = pager(patterns.length, 12, (from, to) => fill(cards, ...patterns.slice(from, to).map((p) => patternCard(p, classIRI, mined, names))));
  const summary = [
    `${more ? "The best " : ""}${plural(patterns.length, "pattern")} among ${plural(targets, classIRI ? "member" : "target")}`,
    others > 0 && `, against ${plural(others, "other")}`,
    cover && `. Together they match ${plural(cover.support, "target")} and ${plural(cover.against, "other")}`,
  ];
  return [...notes, h("p", { class: "summary", role: "status" }, ...summary), cards, pages];
}

function numberInput(value: number, most: number): HTMLInputElement {
  return h("input", { type: "number", value: String(value), min: "1", max: String(most), required: true });
}

/** A form that mines targets, alone or against others, and the patterns found. */
export function mineView({ overview, names }: Data): View {
  const locals = overview.classes.map(({ iri }) => localName(iri));
  /** The shortest name that means only this class. */
  function nameOf(iri: string): string {
    const local = localName(iri);
    const alone = overview.classes[locals.indexOf(local)]?.iri === iri && locals.indexOf(local) === locals.lastIndexOf(local);
    return names.split(iri)?.join(":") ?? (alone && !local.includes(":") ? local : `<${iri}>`);
  }
  const choices = overview.classes.map(({ iri, count }) => ({ iri, name: nameOf(iri), count }));
  const classes = h("datalist", { id: "classes" }, ...choices.map(({ name, count }) => h("option", { value: name }, plural(count, "member"))));
  const entityInput = (hint: string | undefined, required: boolean): HTMLInputElement =>
    h("input", { list: classes.id, placeholder: hint, required, spellcheck: "false", autocomplete: "off" });
  const targetInput = entityInput(choices[0] && `A class such as ${choices[0].name}, or several IRIs`, true);
  const otherInput = entityInput("Optional: a class, or several IRIs", false);
  const settings = { share: numberInput(50, 100), depth: numberInput(2, 4), conditions: numberInput(3, 5) };
  const kinds = { distinct: "Patterns", cover: "A cover", all: "All patterns" };
  const onchange = (): void => void (settings.share.disabled = kind.value === "cover");
  const kind = h("select", { onchange }, ...Object.entries(kinds).map(([value, label]) => h("option", { value }, label)));
  const task = new Task();
  task.show(placeholder("Pick a class to see what its members have in common, and others to see what sets them apart."));
  let lastRun: string | undefined;

  /** One name is a class, and several are the entities themselves. */
  function entities(input: HTMLInputElement, asClass: string, asList: string): Record<string, string> {
    const text = input.value.trim();
    const chosen = choices.find(({ name }) => name === text);
    const iris = chosen ? [chosen.iri] : text.split(/,?\s+/).flatMap((name) => (name ? names.expand(name) : []));
    return iris.length === 0 ? {} : { [iris.length === 1 ? asClass : asList]: iris.join(" ") };
  }
  const sets = (): Record<string, string> => ({ ...entities(targetInput, "class", "targets"), ...entities(otherInput, "againstClass", "against") });
  const sizes = (): Record<string, string> => ({ depth: settings.depth.value, conditions: settings.conditions.value });
  const address = (): string => link("mine", { ...sets(), share: settings.share.value, ...sizes(), find: kind.value });

  function run(): void {
    lastRun = address();
    const named = sets();
    const search: Record<string, string> = kind.value === "cover" ? { cover: "true" } : { minSupport: String(settings.share.valueAsNumber / 100) };
    const options = { ...named, ...sizes(), ...search, thin: String(kind.value !== "all"), top: String(mostPatterns), examples: String(mostExamples) };
    void task.run("Mining…", async (signal) => minedView(await fetchPatterns(options, signal), named["class"], names));
  }

  function onsubmit(event: Event): void {
    event.preventDefault();
    remember(address());
    run();
  }

  function show(parameters: URLSearchParams): void {
    if (!parameters.has("class") && !parameters.has("targets")) return;
    const text = (iri: string | null, list: string | null): string => (iri === null ? (list ?? "") : nameOf(iri));
    targetInput.value = text(parameters.get("class"), parameters.get("targets"));
    otherInput.value = text(parameters.get("againstClass"), parameters.get("against"));
    kind.value = Object.keys(kinds).find((name) => name === parameters.get("find")) ?? "distinct";
    onchange();
    for (const [name, input] of Object.entries(settings)) input.value = parameters.get(name) ?? input.defaultValue;
    if (address() !== lastRun) run();
  }

  const field = (label: string, input: HTMLElement): HTMLElement => h("label", { class: "field" }, label, input);
  const form = h(
    "form",
    { class: "card mine-form", onsubmit },
    field("Targets", targetInput),
    field("Against", otherInput),
    field("Find", kind),
    field("Least share, %", settings.share),
    field("Depth", settings.depth),
    field("Conditions", settings.conditions),
    h("button", { class: "button primary" }, "Mine"),
    classes,
  );
  return { element: h("div", { class: "stack" }, h("h1", {}, "Mine patterns"), form, task.element), show };
}
