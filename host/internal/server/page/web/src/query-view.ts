import { completions } from "./complete";
import type { Data } from "./data";
import { h } from "./dom";
import { Editor } from "./editor";
import { examples } from "./examples";
import { QueryError } from "./request";
import { ResultPanel } from "./result-panel";
import { type View, link, remember } from "./route";
import { button, card } from "./widgets";

/** The editor, the answer, and examples to start from. */
export function queryView(data: Data): View {
  const offered = examples(data);
  const panel = new ResultPanel(data.names);
  const editorBox = h("div", { id: "editor" });
  const editor = new Editor(editorBox, completions(data), submit);
  editor.text = offered[0]?.query ?? "";
  let lastRun: string | undefined;

  const links = offered.map(({ title, about, query }) => {
    // Following the link is not enough, since the address may already be this one.
    const onclick = (): void => {
      editor.text = query;
      submit();
      scrollTo(0, 0);
    };
    return h("a", { href: link("query", { q: query }), onclick }, title, h("span", {}, about));
  });

  function run(): void {
    const query = (lastRun = editor.text);
    links.forEach((a, i) => (a.ariaCurrent = offered[i]?.query === query ? "true" : null));
    editor.clearError();
    panel.run(query, (error) => {
      if (error instanceof QueryError && editor.text === query) editor.markError(error.line, error.column, error.reason);
    });
  }

  function submit(): void {
    remember(link("query", { q: editor.text }));
    run();
  }

  function show(parameters: URLSearchParams): void {
    const query = parameters.get("q");
    if (query === null || query === lastRun) return;
    editor.text = query;
    run();
  }

  const modifier = navigator.userAgent.includes("Mac") ? "⌘" : "Ctrl";
  const hint = h("span", { class: "hint" }, `${modifier}+Enter runs · Ctrl+Space completes`);
  const editing = h("section", { class: "card", "aria-label": "Editor" }, editorBox, h("div", { class: "actions run-bar" }, button("Run", submit, "primary"), hint));
  const aside = card("Examples from this data", undefined, h("ul", { class: "examples" }, ...links.map((a) => h("li", {}, a))));
  return { element: h("div", { class: "query" }, h("div", { class: "stack" }, editing, panel.element), aside), show };
}
