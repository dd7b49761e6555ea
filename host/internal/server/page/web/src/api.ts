import { type Answer, answerTypes, readAnswer } from "./answer";
import { type Parameters, request } from "./request";

export interface Counted {
  iri: string;
  count: number;
}

export interface Overview {
  triples: number;
  inferred: number;
  graphs: number;
  textIndex: boolean;
  writable: boolean;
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

/** A triple in N-Triples syntax, and the rule and premises that give it, or else the graphs that assert it. */
export interface Proof {
  subject: string;
  predicate: string;
  object: string;
  rule?: string;
  premises?: Proof[];
  graphs?: string[];
  /** Says that the proof is given earlier in the tree. */
  repeated?: boolean;
}

export interface Updated {
  inserted: number;
  deleted: number;
  warnings?: string[] | null;
}

async function json<T>(method: "GET" | "POST", path: string, parameters: Parameters, signal?: AbortSignal): Promise<T> {
  return request({ method, path, parameters, accept: "application/json", signal }, (response) => response.json() as Promise<T>);
}

export function runQuery(query: string, signal: AbortSignal, mostRows = 100_000): Promise<Answer> {
  return request({ method: "POST", path: "sparql", parameters: { query }, accept: answerTypes, signal }, (response) => readAnswer(response, mostRows));
}

export function runUpdate(update: string, signal: AbortSignal): Promise<Updated> {
  return json("POST", "sparql", { update }, signal);
}

/** Which triples are inferred. What is shown stands without that, so a failure gives no answers. */
export function fetchInferred(triples: string[], signal?: AbortSignal): Promise<(boolean | null)[]> {
  const asked = json<{ inferred: (boolean | null)[] }>("POST", "api/inferred", triples.map((triple) => ["triple", triple]), signal);
  return asked.then(({ inferred }) => inferred, () => []);
}

export function fetchWhy(triple: string, signal: AbortSignal): Promise<{ proof?: Proof }> {
  return json("POST", "api/why", { triple }, signal);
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
