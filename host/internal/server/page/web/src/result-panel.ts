import { type Answer, type Rows, cellsOf } from "./answer";
import { fetchPlan, fetchWarnings, runQuery, runUpdate } from "./api";
import { chartView } from "./chart";
import { type Data, mayInfer } from "./data";
import { type Child, fill, h } from "./dom";
import { downloadControl } from "./download";
import { drawing } from "./drawing";
import { count, duration, plural } from "./format";
import type { Names } from "./names";
import { planView } from "./plan-view";
import { resultTable } from "./table";
import { Tabs } from "./tabs";
import { Task } from "./task";
import { note, placeholder } from "./widgets";

const mostDrawn = 80;

type OnFailure = (error: unknown) => void;

function size(answer: Answer): string {
  if (answer.kind === "boolean") return "Answered";
  return `${answer.complete ? "" : "First "}${plural(answer.lines.length, answer.kind === "triples" ? "triple" : "row")}`;
}

/** An answer of no rows, of false, or of a count of none. */
function isEmpty(answer: Answer): boolean {
  if (answer.kind === "boolean") return !answer.value;
  return answer.lines.length <= 1 && answer.lines.every((line) => /(^|\t)(0|"0"\S*)(\t|$)/.test(line));
}

/** Whether each row is a triple, as in a CONSTRUCT or a SELECT ?s ?p ?o. */
function hasTriples({ columns }: Rows): boolean {
  return /^(?:s p o|subject predicate object)$/.test(columns.join(" "));
}

function answerView(answer: Answer, names: Names, markInferred: boolean): Child[] {
  if (answer.kind === "boolean") return [h("p", { class: "verdict" }, String(answer.value))];
  if (answer.complete && answer.lines.length === 0) return [placeholder("Nothing matches this query.")];
  const cut = `The result goes on. These are its first ${count(answer.lines.length)} rows, and only those are sorted. Download gets all of it.`;
  return [!answer.complete && note(cut), resultTable(answer, names, "Results", markInferred && hasTriples(answer) ? (cells) => cells.join(" ") : undefined)];
}

/** The answer to the last query, with its pictures and its plan, or the outcome of an update. */
export class ResultPanel {
  private readonly results = new Task();
  private readonly plan = new Task();
  private readonly chart = h("div");
  private readonly graph = new Task();
  private readonly tabs = new Tabs({ Results: this.results.element, Chart: this.chart, Graph: this.graph.element, Plan: this.plan.element }, () => {
    if (this.tabs.selected === "Plan") this.explain();
    if (this.tabs.selected === "Graph") this.draw?.();
  });
  /** Laying a graph out takes a moment, so it waits until its tab is opened. */
  private draw: (() => void) | undefined;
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
    this.chart,
    this.graph.element,
    this.plan.element,
  );

  constructor(private readonly data: Data) {
    this.reset(undefined);
    this.results.show(placeholder("Run the query, or pick one of the examples."));
  }

  run(query: string, onFailure: OnFailure): void {
    this.reset(query);
    void this.results.run("Running…", async (signal) => {
      const answer = await this.timed(runQuery(query, signal), size, signal, onFailure);
      fill(this.download, downloadControl(query, answer.kind, this.problems));
      const warnings = h("div", { id: "warnings" });
      fetchWarnings(query, isEmpty(answer), this.asking.signal).then(
        (list) => fill(warnings, ...list.map((text) => note(text))),
        () => undefined, // the answer stands without them
      );
      const names = this.data.names.within(query);
      if (answer.kind !== "boolean") this.offerPictures(answer, names);
      return [warnings, ...answerView(answer, names, mayInfer(this.data))];
    });
  }

  update(text: string, onFailure: OnFailure, onDone: () => void): void {
    this.reset(undefined);
    const work = async (signal: AbortSignal): Promise<Child[]> => {
      const { inserted, deleted, warnings } = await this.timed(runUpdate(text, signal), () => "Updated", signal, onFailure);
      onDone();
      return [...(warnings ?? []).map((warning) => note(warning)), placeholder(`Inserted ${plural(inserted, "triple")} and deleted ${count(deleted)}.`)];
    };
    void this.results.run("Updating…", work, "Cancelled. The update was either made in full before that, or not at all.");
  }

  /** Says that an update has come from a link or a list, and waits for the user. */
  holdUpdate(): void {
    this.reset(undefined);
    this.results.show(placeholder("This is an update, and has not been run. Read it before you run it."));
  }

  private reset(query: string | undefined): void {
    this.query = query;
    this.explained = false;
    this.asking.abort();
    this.asking = new AbortController();
    this.plan.show(placeholder("Run a query to see its plan."));
    this.graph.show();
    this.tabs.select("Results");
    this.tabs.leaveOut("Chart", "Graph");
    for (const part of [this.summary, this.download, this.problems, this.chart]) fill(part);
  }

  /** Waits for a reply, and sums it up. */
  private async timed<T>(call: Promise<T>, describe: (reply: T) => string, signal: AbortSignal, onFailure: OnFailure): Promise<T> {
    const start = performance.now();
    const reply = await call.catch((error: unknown) => {
      onFailure(error);
      throw error;
    });
    signal.throwIfAborted();
    fill(this.summary, `${describe(reply)} in ${duration(performance.now() - start)}`);
    return reply;
  }

  private offerPictures(rows: Rows, names: Names): void {
    const chart = chartView(rows, names);
    fill(this.chart, chart);
    this.tabs.leaveOut(...(chart ? [] : ["Chart"]), ...(hasTriples(rows) && rows.lines.length > 0 ? [] : ["Graph"]));
    this.draw = () => {
      this.draw = undefined;
      const triples = rows.lines.map((line) => cellsOf(rows, line)).filter((cells) => cells.every(Boolean));
      void this.graph.run("Drawing…", async () => [drawing(triples, { names, most: mostDrawn, markInferred: mayInfer(this.data) })]);
    };
  }

  /** A plan costs a second run, so it waits until its tab is opened. */
  private explain(): void {
    const { query } = this;
    if (query === undefined || this.explained) return;
    void this.plan.run("Running the query to measure it…", async (signal) => {
      const plan = await fetchPlan(query, signal);
      this.explained = !signal.aborted;
      return [planView(plan)];
    });
  }
}
