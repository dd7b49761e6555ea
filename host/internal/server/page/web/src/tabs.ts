import { h } from "./dom";

/** The tab that an arrow key leads to, if the key is one. */
export function stepOf<T>(key: string, tabs: T[], from: T): T | undefined {
  if (key !== "ArrowLeft" && key !== "ArrowRight") return undefined;
  return tabs.at((tabs.indexOf(from) + (key === "ArrowLeft" ? -1 : 1)) % tabs.length);
}

/** A row of tabs and their panels, for mouse and arrow keys. */
export class Tabs {
  readonly list = h("div", { role: "tablist" });
  selected = "";
  private absent: string[] = [];

  constructor(
    private readonly panels: Record<string, HTMLElement>,
    private readonly onSelect: () => void,
  ) {
    const labels = Object.keys(panels);
    for (const [label, panel] of Object.entries(panels)) {
      const tab = h("button", { type: "button", role: "tab", id: `tab-${label}`, "aria-controls": `panel-${label}`, onclick: () => this.choose(label) }, label);
      tab.addEventListener("keydown", ({ key }) => {
        const next = stepOf(key, labels.filter((other) => !this.absent.includes(other)), label);
        if (!next) return;
        this.choose(next);
        this.list.querySelector<HTMLElement>(`#tab-${next}`)?.focus();
      });
      panel.id = `panel-${label}`;
      panel.setAttribute("role", "tabpanel");
      panel.setAttribute("aria-labelledby", tab.id);
      this.list.append(tab);
    }
    this.select(labels[0] ?? "");
  }

  /** Shows all tabs but these. */
  leaveOut(...labels: string[]): void {
    this.absent = labels;
    Object.keys(this.panels).forEach((label, i) => this.list.children[i]?.toggleAttribute("hidden", labels.includes(label)));
  }

  select(chosen: string): void {
    this.selected = chosen;
    Object.entries(this.panels).forEach(([label, panel], i) => {
      panel.hidden = label !== chosen;
      this.list.children[i]?.setAttribute("aria-selected", String(label === chosen));
      this.list.children[i]?.setAttribute("tabindex", label === chosen ? "0" : "-1");
    });
  }

  private choose(label: string): void {
    this.select(label);
    this.onSelect();
  }
}
