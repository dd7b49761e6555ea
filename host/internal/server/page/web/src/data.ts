import { type Overview, fetchOverview } from "./api";
import { Names } from "./names";

/** What the views know about the store, as of when the page was loaded or last ran an update. */
export interface Data {
  overview: Overview;
  names: Names;
}

export async function loadData(): Promise<Data> {
  const overview = await fetchOverview();
  return { overview, names: new Names(Object.entries(overview.prefixes ?? {})) };
}

/** Whether it is worth asking which triples are inferred. */
export function mayInfer({ overview }: Data): boolean {
  return overview.inferred > 0 || overview.writable;
}

export const noData: Data = {
  overview: { triples: 0, inferred: 0, graphs: 0, textIndex: false, writable: false, prefixes: {}, classes: [], predicates: [], classCount: 0, predicateCount: 0 },
  names: new Names([]),
};
