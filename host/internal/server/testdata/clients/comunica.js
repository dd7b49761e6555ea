// @ts-check
// Asks the endpoint in argv[2] about data.trig, with Comunica.
import assert from "node:assert/strict";
import { QueryEngine } from "@comunica/query-sparql";

const endpoint = process.argv[2];

/** @param {string | {type: string, value: string}} source */
async function check(source) {
  const engine = new QueryEngine();
  const context = () => ({ sources: /** @type {[typeof source]} */ ([source]) });
  const rows = await engine.queryBindings("SELECT ?n { ?s <http://example.org/name> ?n } ORDER BY STR(?n)", context());
  assert.deepEqual((await rows.toArray()).map((row) => row.get("n")?.value), ['<&"\n>', "Ada", "Émile"]);
  assert.equal(await engine.queryBoolean("ASK { ?s ?p 1815 }", context()), true);
  const triples = await engine.queryQuads("CONSTRUCT WHERE { ?s ?p ?o }", context());
  assert.equal((await triples.toArray()).length, 6);
}

// Given a bare URL, Comunica learns from the service description that it is an endpoint.
await check(endpoint);
await check({ type: "sparql", value: endpoint });
console.log("ok");
