import { type Child, fill, h } from "./dom";
import { button, failure, placeholder } from "./widgets";

/** An area that shows slow work: first a wait that can be cancelled, then the outcome. New work cancels the old. */
export class Task {
  readonly element = h("div", { class: "task" });
  private controller: AbortController | undefined;

  /** Resolves to whether the work succeeded, and is what the area shows. */
  async run(doing: string, work: (signal: AbortSignal) => Promise<Child[]>, cancelled?: string): Promise<boolean> {
    const cancel = button("Cancel", () => this.cancel(cancelled));
    this.show(h("div", { class: "placeholder waiting", role: "status" }, h("span", { class: "spinner" }), doing, cancel));
    const { signal } = (this.controller = new AbortController());
    try {
      const outcome = await work(signal);
      if (signal.aborted) return false;
      this.show(...outcome);
      return true;
    } catch (error) {
      if (!signal.aborted) this.show(failure(error));
      return false;
    }
  }

  cancel(message = "Cancelled."): void {
    if (this.controller) this.show(placeholder(message));
  }

  show(...content: Child[]): void {
    this.controller?.abort();
    this.controller = undefined;
    fill(this.element, ...content);
  }
}
