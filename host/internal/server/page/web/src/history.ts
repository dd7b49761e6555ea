import { fill, h } from "./dom";
import { loadList, saveList } from "./storage";
import { button, card } from "./widgets";

const mostKept = 50;
const longestKept = 20_000;

interface Entry {
  text: string;
  time: number;
}

const clock = new Intl.DateTimeFormat("en", { month: "short", day: "numeric", hour: "2-digit", minute: "2-digit", hourCycle: "h23" });

function gist(text: string): string {
  return text.replace(/\bPREFIX\s+[\w.-]*:\s*<[^<>\s]*>/gi, "").replace(/\s+/g, " ").trim().slice(0, 160);
}

/** The last queries that were run, the latest first. All of a browser's windows share it. */
export class History {
  private readonly list = h("ul", { class: "history" });
  readonly element = card("History", button("Clear", () => this.keep([]), "small"), this.list);
  private entries: Entry[] = [];

  constructor(private readonly open: (text: string) => void) {
    this.reload();
    addEventListener("storage", () => this.reload());
  }

  has(text: string): boolean {
    return this.entries.some((entry) => entry.text === text);
  }

  add(text: string): void {
    if (text.trim() === "" || text.length > longestKept) return;
    this.keep([{ text, time: Date.now() }, ...this.entries.filter((entry) => entry.text !== text)].slice(0, mostKept));
  }

  private reload(): void {
    this.draw(loadList<Entry>("localStorage", "history", ({ text, time }) => typeof text === "string" && new Date(time ?? NaN).getTime() === time));
  }

  private keep(entries: Entry[]): void {
    saveList("localStorage", "history", entries);
    this.draw(entries);
  }

  private draw(entries: Entry[]): void {
    this.entries = entries;
    this.element.hidden = entries.length === 0;
    const item = ({ text, time }: Entry): HTMLElement =>
      h("li", {}, h("button", { type: "button", onclick: () => this.open(text) }, h("code", {}, gist(text)), h("span", {}, clock.format(time))));
    fill(this.list, ...entries.map(item));
  }
}
