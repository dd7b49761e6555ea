import type { EditorState } from "@codemirror/state";
import { completions } from "./complete";
import type { Data } from "./data";
import { fill, h } from "./dom";
import { Editor } from "./editor";
import { examples } from "./examples";
import { History } from "./history";
import { type QueryTab, QueryTabs } from "./query-tabs";
import { QueryError } from "./request";
import { ResultPanel } from "./result-panel";
import { type View, link, remember } from "./route";
import { isUpdate } from "./update";
import { button, card } from "./widgets";

/** What a tab has until the page is loaded again. */
interface Work {
  panel: ResultPanel;
  state: EditorState;
  lastRun?: string;
}

const noQuery = "#/query";

/** Tabs with an editor and an answer each, the history, and examples to start from. */
export function queryView(data: Data, onUpdate: () => void): View {
  const offered = examples(data);
  const editorBox = h("div", { id: "editor" });
  const answerBox = h("div");
  const runButton = button("Run", submit, "primary");
  const editor = new Editor(editorBox, completions(data), submit, edited);
  const past = new History(pick);
  const works = new WeakMap<QueryTab, Work>();
  const tabs = new QueryTabs(offered[0]?.query ?? "", () => {
    const { lastRun } = enter();
    history.replaceState(null, "", lastRun === undefined ? noQuery : addressOf(lastRun));
  });
  let work: Work | undefined;
  // After a reload, the address has the last query that was run, and the tab has any edits since.
  let reloaded = location.hash.startsWith(noQuery) && (performance.getEntriesByType("navigation")[0] as PerformanceNavigationTiming | undefined)?.type === "reload";

  const links = offered.map(({ title, about, query }) => {
    // Following the link is not enough, since the address may already be this one.
    return h("a", { href: link("query", { q: query }), onclick: () => pick(query) }, title, h("span", {}, about));
  });

  /** Shows the current tab. */
  function enter(): Work {
    if (work) work.state = editor.state;
    work = works.get(tabs.current) ?? { panel: new ResultPanel(data), state: editor.newState(tabs.current.text) };
    works.set(tabs.current, work);
    editor.state = work.state;
    fill(answerBox, work.panel.element);
    labelControls();
    return work;
  }

  function edited(): void {
    tabs.current.text = editor.text;
    tabs.save();
    labelControls();
  }

  function labelControls(): void {
    const { text } = tabs.current;
    runButton.textContent = isUpdate(text) ? "Run update" : "Run";
    links.forEach((a, i) => (a.ariaCurrent = offered[i]?.query === text ? "true" : null));
  }

  /** Puts a text in the editor. It takes a new tab sooner than replace what can't be had again. */
  function open(text: string): Work {
    const old = tabs.current.text;
    const replaceable = old.trim() === "" || past.has(old) || offered.some(({ query }) => query === old);
    tabs.select(tabs.find(text) ?? (replaceable ? tabs.current : tabs.add(text)));
    const opened = enter();
    editor.text = text;
    return opened;
  }

  function addressOf(text: string): string {
    return isUpdate(text) ? noQuery : link("query", { q: text });
  }

  function run(): void {
    const here = work ?? enter();
    const text = (here.lastRun = editor.text);
    const onFailure = (error: unknown): void => {
      if (error instanceof QueryError && editor.text === text) editor.markError(error.line, error.column, error.reason);
    };
    past.add(text);
    editor.clearError();
    if (isUpdate(text)) here.panel.update(text, onFailure, onUpdate);
    else here.panel.run(text, onFailure);
  }

  /** The only way to run an update: no link, reload or click in a list does. */
  function submit(): void {
    remember(addressOf(editor.text));
    run();
  }

  function pick(text: string): void {
    const { panel } = open(text);
    if (isUpdate(text)) panel.holdUpdate();
    else submit();
    scrollTo(0, 0);
  }

  function show(parameters: URLSearchParams): void {
    const text = parameters.get("q");
    const stale = reloaded && text !== tabs.current.text && past.has(text ?? "");
    reloaded = false;
    if (text === null || text === work?.lastRun || stale) return;
    const { panel } = open(text);
    if (isUpdate(text)) panel.holdUpdate();
    else run();
  }

  enter();
  const modifier = navigator.userAgent.includes("Mac") ? "⌘" : "Ctrl";
  const hint = h("span", { class: "hint" }, `${modifier}+Enter runs · Ctrl+Space completes`);
  const editing = h("section", { class: "card", "aria-label": "Editor" }, tabs.element, editorBox, h("div", { class: "actions run-bar" }, runButton, hint));
  const aside = h("div", { class: "stack" }, card("Examples from this data", undefined, h("ul", { class: "examples" }, ...links.map((a) => h("li", {}, a)))), past.element);
  return { element: h("div", { class: "query" }, h("div", { class: "stack" }, editing, answerBox), aside), show };
}
