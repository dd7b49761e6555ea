import { type Data, loadData, noData } from "./data";
import { describeView } from "./describe-view";
import { fill, find } from "./dom";
import { plural } from "./format";
import { mineView } from "./mine-view";
import { overviewView } from "./overview-view";
import { queryView } from "./query-view";
import { type View, currentRoute } from "./route";
import { searchView } from "./search-view";
import { button, failure, placeholder } from "./widgets";

const main = find("main");

/** Views are made once and then hidden, so that going back finds one as it was left. */
function showViews(data: Data): void {
  const views = new Map<string, View>([
    ["query", queryView(data)],
    ["describe", describeView(data)],
    ["search", searchView(data)],
    ["overview", overviewView(data)],
    ["mine", mineView(data)],
  ]);

  function follow(): void {
    const { view, parameters } = currentRoute();
    const name = views.has(view) ? view : "query";
    for (const [other, { element }] of views) element.hidden = other !== name;
    for (const tab of document.querySelectorAll<HTMLElement>("[data-view]")) tab.ariaCurrent = tab.dataset.view === name ? "page" : null;
    document.title = `${name.charAt(0).toUpperCase()}${name.slice(1)} · Sprinkle`;
    views.get(name)?.show(parameters);
  }

  main.append(...[...views.values()].map(({ element }) => element));
  follow();
  addEventListener("hashchange", () => {
    follow();
    main.focus({ preventScroll: true });
    scrollTo(0, 0);
  });
}

find("#endpoint").textContent = new URL("sparql", location.href).href;
fill(main, placeholder("Reading the store…"));
try {
  const data = await loadData();
  find("#size").textContent = plural(data.overview.triples, "triple");
  fill(main);
  showViews(data);
} catch (error) {
  // Queries may still work, as when only the overview ran into a limit.
  fill(main, failure(error, button("Try again", () => location.reload())));
  showViews(noData);
}
