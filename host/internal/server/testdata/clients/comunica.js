// @ts-check
// Asks the endpoint in argv[2] about data.trig and changes it, with Comunica.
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
  const prefix = "PREFIX : <http://example.org/> ";
  await engine.queryVoid(`${prefix}INSERT DATA { :a :size 1, 2 GRAPH :new { :a :name "é" } }`, context());
  await engine.queryVoid(`${prefix}DELETE { :a :size ?n } INSERT { :a :was ?n } WHERE { :a :size ?n FILTER(?n > 1) }`, context());
  assert.equal(await engine.queryBoolean(`${prefix}ASK { :a :size 1 ; :was 2 GRAPH :new { :a :name "é" } FILTER NOT EXISTS { :a :size 2 } }`, context()), true);
  await engine.queryVoid(`${prefix}DROP GRAPH :new ; DELETE WHERE { :a ?p ?o }`, context());
  assert.equal(await engine.queryBoolean(`${prefix}ASK { :a ?p ?o }`, context()), false);
}

// Given a bare URL, Comunica learns from the service description that it is an endpoint.
await check(endpoint);
await check({ type: "sparql", value: endpoint });
console.log("ok");
