import { currentToken, replaceToken } from "./token";

/** A fault that has a place in the query. */
export class QueryError extends Error {
  constructor(
    readonly line: number,
    readonly column: number,
    readonly reason: string,
  ) {
    super(`Line ${line}, column ${column}: ${reason}`);
  }
}

export type Parameters = Record<string, string> | [name: string, value: string][];

interface Call {
  method: "GET" | "POST";
  /** Relative to the page, so that both work under a proxy's path. */
  path: string;
  parameters: Parameters;
  accept: string;
  signal: AbortSignal | undefined;
}

async function send({ method, path, parameters, accept, signal }: Call, token: string): Promise<Response> {
  const form = new URLSearchParams(parameters);
  const headers = { Accept: accept, ...(token && { Authorization: `Bearer ${token}` }) };
  try {
    return await (method === "GET" ? fetch(`${path}?${form}`, { headers, signal }) : fetch(path, { method, body: form, headers, signal }));
  } catch (cause) {
    throw new Error("The server did not answer. Is it still running?", { cause });
  }
}

async function refusal(response: Response): Promise<Error> {
  const text = (await response.text()).trim();
  const [, line, column, reason] = /^(?:query|update):(\d+):(\d+): (.*)/.exec(text) ?? [];
  if (reason) return new QueryError(Number(line), Number(column), reason);
  return new Error(text || `The server answered with status ${response.status}.`);
}

/** Asks the server, and the user for a token if the server wants one. */
export async function request<T>(call: Call, read: (response: Response) => Promise<T>): Promise<T> {
  const token = currentToken();
  const response = await send(call, token);
  if (response.status === 401) {
    await replaceToken(token);
    return request(call, read);
  }
  if (!response.ok) throw await refusal(response);
  try {
    return await read(response);
  } catch (cause) {
    throw new Error("The answer broke off part-way, perhaps at a time or memory limit. The server's log gives the cause.", { cause });
  }
}
