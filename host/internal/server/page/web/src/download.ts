import type { Answer } from "./answer";
import { fetchFile } from "./api";
import { fill, h } from "./dom";
import { button, failure } from "./widgets";

type Format = [name: string, label: string, extension: string];

const json: Format = ["json", "JSON", "srj"];
const xml: Format = ["xml", "XML", "srx"];

const formats: Record<Answer["kind"], Format[]> = {
  solutions: [["csv", "CSV", "csv"], ["spreadsheet", "CSV for spreadsheets", "csv"], ["tsv", "TSV", "tsv"], json, xml, ["parquet", "Parquet", "parquet"]],
  triples: [["ttl", "Turtle", "ttl"], ["nt", "N-Triples", "nt"], ["rdf", "RDF/XML", "rdf"], ["json-ld", "JSON-LD", "jsonld"]],
  boolean: [json, xml],
};

function save(file: Blob, name: string): void {
  const href = URL.createObjectURL(file);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Runs the query again for the whole result. Nothing is saved unless all of it arrives. */
export function downloadControl(query: string, kind: Answer["kind"], problems: HTMLElement): HTMLElement {
  const choice = h("select", { class: "small", "aria-label": "Format to download" }, ...formats[kind].map(([, label]) => h("option", {}, label)));
  const start = button("Download", () => void toggle(), "small");
  let controller: AbortController | undefined;

  async function toggle(): Promise<void> {
    if (controller) return controller.abort();
    const [format, , extension] = formats[kind][choice.selectedIndex] ?? json;
    const { signal } = (controller = new AbortController());
    start.textContent = "Cancel download";
    fill(problems);
    try {
      save(await fetchFile(query, format, signal), `result.${extension}`);
    } catch (error) {
      if (!signal.aborted) fill(problems, failure(error));
    }
    controller = undefined;
    start.textContent = "Download";
  }

  return h("div", { class: "actions" }, choice, start);
}
