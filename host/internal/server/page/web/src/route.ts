/** The part of the address after "#" holds the view and its parameters, so history and bookmarks work. */
export interface Route {
  view: string;
  parameters: URLSearchParams;
}

export interface View {
  readonly element: HTMLElement;
  /** Called whenever the address names this view. */
  show(parameters: URLSearchParams): void;
}

/** Every link that holds data is made here, so none can leave the page. */
export function link(view: "query" | "describe" | "search" | "mine", parameters: Record<string, string>): string {
  return `#/${view}?${new URLSearchParams(parameters)}`;
}

export function currentRoute(): Route {
  const [, view = "", parameters = ""] = /^#\/(\w+)\??(.*)$/s.exec(location.hash) ?? [];
  return { view, parameters: new URLSearchParams(parameters) };
}

/** Adds what a view is already doing to the history. */
export function remember(address: string): void {
  if (location.hash !== address) history.pushState(null, "", address);
}
