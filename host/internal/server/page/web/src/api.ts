import { type Answer, answerTypes, readAnswer } from "./answer";
import { request } from "./request";

export interface Counted {
  iri: string;
  count: number;
}

export interface Overview {
  triples: number;
  inferred: number;
  graphs: number;
  textIndex: boolean;
  prefixes: Record<string, string> | null;
  /** The most common first. The counts below include any that are left out. */
  classes: Counted[];
  predicates: Counted[];
  classCount: number;
  predicateCount: number;
}

/** The JSON form of host.Plan. */
export interface Plan {
  operator: string;
  detail?: string;
  estimated: number;
  rows: number;
  timeNanoseconds: number;
  device?: string;
  sprinkles?: { pattern?: string; variable: string; candidates: number; timeNanoseconds: number }[];
  joins?: { patterns: string[] | null; binds?: string[]; rows: number; timeNanoseconds: number }[];
  traffic?: { launches: number; bytesUp: number; bytesDown: number; kernelNanoseconds: number };
  children?: Plan[];
}

/** Its terms are in N-Triples syntax. */
export interface Tree {
  is?: string;
  atLeast?: string;
  atMost?: string;
  edges?: { predicate: string; inverse?: boolean; count: number; absent: boolean; to: Tree }[];
}

export interface Pattern {
  sparql: string;
  support: number;
  against: number;
  tree: Tree;
  /** The first of the targets that match, of those that don't, and of the others that do, as positions in Mined's entities. */
  matches: number[];
  misses: number[];
  others: number[];
}

export interface Mined {
  targets: number;
  others: number;
  /** How many of the listed IRIs are not in the data. */
  missing: number;
  entities: string[];
  /** What the patterns of a cover match together. */
  cover?: { support: number; against: number };
  partial: boolean;
  narrowed: boolean;
  more: boolean;
  patterns: Pattern[];
}

async function json<T>(method: "GET" | "POST", path: string, parameters: Record<string, string>, signal?: AbortSignal): Promise<T> {
  return request({ method, path, parameters, accept: "application/json", signal }, (response) => response.json() as Promise<T>);
}

export function runQuery(query: string, signal: AbortSignal, mostRows = 100_000): Promise<Answer> {
  return request({ method: "POST", path: "sparql", parameters: { query }, accept: answerTypes, signal }, (response) => readAnswer(response, mostRows));
}

export function fetchFile(query: string, format: string, signal: AbortSignal): Promise<Blob> {
  return request({ method: "POST", path: "sparql", parameters: { query, format }, accept: "*/*", signal }, (response) => response.blob());
}

export function fetchPlan(query: string, signal: AbortSignal): Promise<Plan> {
  return json("POST", "api/plan", { query }, signal);
}

/** What may mislead in a query. Finding why an answer is empty takes another run. */
export async function fetchWarnings(query: string, run: boolean, signal: AbortSignal): Promise<string[]> {
  return (await json<{ warnings: string[] }>("POST", "api/warnings", { query, run: String(run) }, signal)).warnings;
}

export function fetchOverview(): Promise<Overview> {
  return json("GET", "api/overview", {});
}

/** Some of the store's IRIs that start with a text. */
export async function fetchIRIs(prefix: string, signal: AbortSignal): Promise<string[]> {
  return (await json<{ iris: string[] }>("GET", "api/complete", { prefix }, signal)).iris;
}

export function fetchPatterns(options: Record<string, string>, signal: AbortSignal): Promise<Mined> {
  return json("POST", "api/mine", options, signal);
}
