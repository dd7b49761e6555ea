import { type Term, parseTerm } from "./term";

/** Rows stay as the lines that the server sent, and are parsed only when they are shown. */
export interface Rows {
  kind: "solutions" | "triples";
  columns: string[];
  lines: string[];
  /** False if the result goes on past what the page holds. */
  complete: boolean;
}

export type Answer = Rows | { kind: "boolean"; value: boolean };

/** The formats that readAnswer reads. Both tables and graphs come as a line for each row. */
export const answerTypes = "application/n-triples, text/tab-separated-values;q=0.9";

const mostCharacters = 64_000_000;

export async function readAnswer(response: Response, mostRows: number): Promise<Answer> {
  const type = response.headers.get("Content-Type") ?? "";
  if (type.includes("n-triples")) return { kind: "triples", columns: ["subject", "predicate", "object"], ...(await readLines(response, mostRows)) };

  const { lines, complete } = await readLines(response, 1 + mostRows);
  const header = lines.shift() ?? "";
  if (header === "true" || header === "false") return { kind: "boolean", value: header === "true" };
  return { kind: "solutions", columns: header ? header.split("\t").map((name) => name.slice(1)) : [], lines, complete };
}

/** Hangs up once it has enough, which stops the query. */
async function readLines(response: Response, most: number): Promise<Pick<Rows, "lines" | "complete">> {
  const reader = (response.body ?? new Blob().stream()).pipeThrough(new TextDecoderStream()).getReader();
  const lines: string[] = [];
  let unfinished = "";
  let characters = 0;
  while (lines.length <= most && characters <= mostCharacters) {
    const { done, value } = await reader.read();
    if (done) return { lines: unfinished ? [...lines, unfinished] : lines, complete: true };
    characters += value.length;
    const pieces = value.split("\n");
    pieces[0] = unfinished + pieces[0];
    unfinished = pieces.pop() ?? "";
    for (const line of pieces) lines.push(line);
  }
  await reader.cancel();
  return { lines: lines.slice(0, most), complete: false };
}

/** A row's terms, as they were written. */
export function cellsOf(rows: Rows, line: string): string[] {
  return rows.kind === "solutions" ? line.split("\t") : (/^([^ ]+) ([^ ]+) (.*) \.$/s.exec(line)?.slice(1) ?? []);
}

export function parseRow(rows: Rows, line: string): (Term | undefined)[] {
  const cells = cellsOf(rows, line);
  return rows.columns.map((_, i) => parseTerm(cells[i] ?? ""));
}
