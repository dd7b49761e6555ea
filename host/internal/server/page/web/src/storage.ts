type Area = "localStorage" | "sessionStorage";

/** Servers under different paths of one host keep their own. */
const keyOf = (name: string): string => `sprinkle-${name}:${location.pathname}`;

// A browser throws if it forbids storage or has no room left. Then things last until the page is loaded again.

/** The items of a saved list that are still of the right kind. */
export function loadList<T>(area: Area, name: string, fits: (item: Partial<T>) => boolean): T[] {
  try {
    const list: unknown = JSON.parse(window[area].getItem(keyOf(name)) ?? "[]");
    return Array.isArray(list) ? list.filter((item) => item && fits(item)) : [];
  } catch {
    return [];
  }
}

/** Returns whether the list was saved. */
export function saveList(area: Area, name: string, list: unknown[]): boolean {
  try {
    window[area].setItem(keyOf(name), JSON.stringify(list));
    return true;
  } catch {
    return false;
  }
}
