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

function minedView({ patterns, targets, partial, narrowed, more }: Mined, classIRI: string, names: Names): Child[] {
  const notes = [
    partial && note("The search ran out of time. These are the best patterns that it had found."),
    narrowed && note("The search reached one of its limits and went on with the best candidates, so patterns may be missing."),
  ];
  if (patterns.length === 0) return [...notes, placeholder("No pattern is that common. Try a lower share.")];
  const cards = h("div", { class: "patterns" });
  const pages = pager(patterns.length, 12, (from, to) => fill(cards, ...patterns.slice(from, to).map((p) => patternCard(p, classIRI, targets, names))));
  const summary = `${more ? "The best " : ""}${plural(patterns.length, "pattern")} among ${plural(targets, "member")}`;
  return [...notes, h("p", { class: "summary", role: "status" }, summary), cards, pages];
}

function numberInput(value: number, most: number): HTMLInputElement {
  return h("input", { type: "number", value: String(value), min: "1", max: String(most), required: true });
}

/** A form that mines a class, and the patterns found. */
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
  const classInput = h("input", { list: classes.id, placeholder: choices[0] && `For example ${choices[0].name}`, required: true, spellcheck: "false", autocomplete: "off" });
  const settings = { share: numberInput(50, 100), depth: numberInput(2, 4), conditions: numberInput(3, 5) };
  const task = new Task();
  task.show(placeholder("Pick a class to see what its members have in common."));
  let lastRun: string | undefined;

  const classIRI = (): string => choices.find(({ name }) => name === classInput.value.trim())?.iri ?? names.expand(classInput.value.trim());
  const address = (): string => link("mine", { class: classIRI(), share: settings.share.value, depth: settings.depth.value, conditions: settings.conditions.value });

  function run(): void {
    lastRun = address();
    const iri = classIRI();
    const { share, depth, conditions } = settings;
    const options = { class: iri, minSupport: String(share.valueAsNumber / 100), depth: depth.value, conditions: conditions.value, top: String(mostPatterns) };
    void task.run("Mining…", async (signal) => minedView(await fetchPatterns(options, signal), iri, names));
  }

  function onsubmit(event: Event): void {
    event.preventDefault();
    remember(address());
    run();
  }

  function show(parameters: URLSearchParams): void {
    const iri = parameters.get("class");
    if (iri === null) return;
    classInput.value = nameOf(iri);
    for (const [name, input] of Object.entries(settings)) input.value = parameters.get(name) ?? input.defaultValue;
    if (address() !== lastRun) run();
  }

  const field = (label: string, input: HTMLElement): HTMLElement => h("label", { class: "field" }, label, input);
  const form = h(
    "form",
    { class: "card mine-form", onsubmit },
    field("Class", classInput),
    field("Least share, %", settings.share),
    field("Depth", settings.depth),
    field("Conditions", settings.conditions),
    h("button", { class: "button primary" }, "Mine"),
    classes,
  );
  return { element: h("div", { class: "stack" }, h("h1", {}, "Mine patterns"), form, task.element), show };
}
