import { fill, h } from "./dom";
import { loadList, saveList } from "./storage";
import { stepOf } from "./tabs";
import { note } from "./widgets";

export interface QueryTab {
  readonly number: number;
  text: string;
}

type Saved = QueryTab & { current: boolean };

/** A comment on the first line names a tab. */
function titleOf({ number, text }: QueryTab): string {
  return /^\s*#+[ \t]*(\S.*)/.exec(text)?.[1]?.trim().slice(0, 60) ?? `Query ${number}`;
}

/** The queries being worked on. Each window keeps its own, and a new one starts with those last changed. */
export class QueryTabs {
  private readonly list = h("div", { role: "tablist", "aria-label": "Queries", onkeydown: (event) => this.press(event as KeyboardEvent) });
  private readonly unsaved = note("The browser did not save these tabs, so a reload will lose them.");
  private readonly all: QueryTab[];
  current: QueryTab;

  readonly element = h(
    "div",
    {},
    h("div", { class: "query-tabs" }, this.list, h("button", { type: "button", class: "button small", "aria-label": "New tab", onclick: () => this.choose(this.add("")) }, "+")),
    this.unsaved,
  );

  /** onChoose is told when the user goes to another tab. */
  constructor(
    firstText: string,
    private readonly onChoose: () => void,
  ) {
    const fits = ({ number, text }: Partial<Saved>): boolean => Number.isInteger(number) && typeof text === "string";
    const saved = (["sessionStorage", "localStorage"] as const).map((area) => loadList<Saved>(area, "tabs", fits)).find((list) => list.length > 0);
    this.current = saved?.find((tab) => tab.current) ?? saved?.[0] ?? { number: 1, text: firstText };
    this.all = saved ?? [this.current];
    this.unsaved.hidden = true;
    this.draw();
  }

  find(text: string): QueryTab | undefined {
    return [this.current, ...this.all].find((tab) => tab.text === text);
  }

  add(text: string): QueryTab {
    const tab = { number: 1 + Math.max(0, ...this.all.map(({ number }) => number)), text };
    this.all.push(tab);
    return tab;
  }

  select(tab: QueryTab): void {
    this.current = tab;
    this.save();
  }

  /** Call it after changing a tab's text. */
  save(): void {
    const saved = this.all.map((tab): Saved => ({ number: tab.number, text: tab.text, current: tab === this.current }));
    saveList("localStorage", "tabs", saved);
    this.unsaved.hidden = saveList("sessionStorage", "tabs", saved);
    this.draw();
  }

  private choose(tab: QueryTab): void {
    this.select(tab);
    this.list.querySelector<HTMLElement>("[aria-selected=true]")?.focus();
    this.onChoose();
  }

  private close(tab: QueryTab): void {
    const at = this.all.indexOf(tab);
    this.all.splice(at, 1);
    this.choose(tab !== this.current ? this.current : (this.all[at] ?? this.all[at - 1] ?? this.add("")));
  }

  private press({ key }: KeyboardEvent): void {
    if (key === "Delete") this.close(this.current);
    const next = stepOf(key, this.all, this.current);
    if (next) this.choose(next);
  }

  private draw(): void {
    const item = (tab: QueryTab): HTMLElement => {
      const [selected, title] = [tab === this.current, titleOf(tab)];
      const state = { "aria-selected": String(selected), tabindex: selected ? "0" : "-1", "aria-controls": "editor", "aria-keyshortcuts": "Delete" };
      return h(
        "span",
        { role: "presentation" },
        h("button", { type: "button", role: "tab", ...state, onclick: () => this.choose(tab) }, title),
        h("button", { type: "button", class: "close", tabindex: "-1", "aria-label": `Close ${title}`, onclick: () => this.close(tab) }, "×"),
      );
    };
    fill(this.list, ...this.all.map(item));
  }
}
