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
  const views = new Map<string, View>([["query", queryView(data, () => void refresh())]]);

  /** Makes the views that keep what they have read from the store. */
  function makeViews(): void {
    for (const [name, make] of Object.entries({ describe: describeView, search: searchView, overview: overviewView, mine: mineView })) {
      views.get(name)?.element.remove();
      views.set(name, make(data));
    }
    main.append(...[...views.values()].map(({ element }) => element).filter((element) => !element.isConnected));
    if (data.overview !== noData.overview) find("#size").textContent = plural(data.overview.triples, "triple");
    follow();
  }

  /** After an update. If the overview can't be read, the old one still serves. */
  async function refresh(): Promise<void> {
    Object.assign(data, await loadData().catch(() => data));
    makeViews();
  }

  function follow(): void {
    const { view, parameters } = currentRoute();
    const name = views.has(view) ? view : "query";
    for (const [other, { element }] of views) element.hidden = other !== name;
    for (const tab of document.querySelectorAll<HTMLElement>("[data-view]")) tab.ariaCurrent = tab.dataset.view === name ? "page" : null;
    document.title = `${name.charAt(0).toUpperCase()}${name.slice(1)} · Sprinkle`;
    views.get(name)?.show(parameters);
  }

  makeViews();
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
  fill(main);
  showViews(data);
} catch (error) {
  // Queries may still work, as when only the overview ran into a limit.
  fill(main, failure(error, button("Try again", () => location.reload())));
  showViews({ ...noData });
}
