import type { Answer } from "./answer";
import { fetchPlan, fetchWarnings, runQuery } from "./api";
import { type Child, fill, h } from "./dom";
import { downloadControl } from "./download";
import { count, duration, plural } from "./format";
import type { Names } from "./names";
import { planView } from "./plan-view";
import { resultTable } from "./table";
import { Tabs } from "./tabs";
import { Task } from "./task";
import { note, placeholder } from "./widgets";

function size(answer: Answer): string {
  if (answer.kind === "boolean") return "Answered";
  return `${answer.complete ? "" : "First "}${plural(answer.lines.length, answer.kind === "triples" ? "triple" : "row")}`;
}

/** An answer of no rows, of false, or of a count of none. */
function isEmpty(answer: Answer): boolean {
  if (answer.kind === "boolean") return !answer.value;
  return answer.lines.length <= 1 && answer.lines.every((line) => /(^|\t)(0|"0"\S*)(\t|$)/.test(line));
}

function answerView(answer: Answer, names: Names): Child[] {
  if (answer.kind === "boolean") return [h("p", { class: "verdict" }, String(answer.value))];
  if (answer.complete && answer.lines.length === 0) return [placeholder("Nothing matches this query.")];
  const cut = `The result goes on. These are its first ${count(answer.lines.length)} rows, and Download gets all of it.`;
  return [!answer.complete && note(cut), resultTable(answer, names, "Results")];
}

/** The answer to the last query, and its plan. */
export class ResultPanel {
  private readonly results = new Task();
  private readonly plan = new Task();
  private readonly tabs = new Tabs({ Results: this.results.element, Plan: this.plan.element }, () => this.explain());
  private readonly summary = h("span", { class: "summary", id: "summary", role: "status" });
  private readonly download = h("div");
  private readonly problems = h("div");
  private query: string | undefined;
  private explained = false;
  /** Warnings come after the answer, and so outlive the task that shows it. */
  private asking = new AbortController();

  readonly element = h(
    "section",
    { class: "card", "aria-label": "Answer" },
    h("header", { class: "card-head" }, this.tabs.list, this.summary, this.download),
    this.problems,
    this.results.element,
    this.plan.element,
  );

  constructor(private readonly names: Names) {
    this.results.show(placeholder("Run the query, or pick one of the examples."));
    this.plan.show(placeholder("Run a query to see its plan."));
  }

  run(query: string, onFailure: (error: unknown) => void): void {
    this.query = query;
    this.explained = false;
    this.asking.abort();
    this.asking = new AbortController();
    this.plan.show();
    this.tabs.select("Results");
    for (const part of [this.summary, this.download, this.problems]) fill(part);

    void this.results.run("Running…", async (signal) => {
      const start = performance.now();
      const answer = await runQuery(query, signal).catch((error: unknown) => {
        onFailure(error);
        throw error;
      });
      signal.throwIfAborted();
      fill(this.summary, `${size(answer)} in ${duration(performance.now() - start)}`);
      fill(this.download, downloadControl(query, answer.kind, this.problems));
      const warnings = h("div", { id: "warnings" });
      fetchWarnings(query, isEmpty(answer), this.asking.signal).then(
        (list) => fill(warnings, ...list.map((text) => note(text))),
        () => undefined, // the answer stands without them
      );
      return [warnings, ...answerView(answer, this.names.within(query))];
    });
  }

  /** A plan costs a second run, so it waits until its tab is opened. */
  private explain(): void {
    const { query } = this;
    if (this.tabs.selected !== "Plan" || query === undefined || this.explained) return;
    void this.plan.run("Running the query to measure it…", async (signal) => {
      const plan = await fetchPlan(query, signal);
      this.explained = !signal.aborted;
      return [planView(plan)];
    });
  }
}
