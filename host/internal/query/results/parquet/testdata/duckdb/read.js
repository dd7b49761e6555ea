// @ts-check
// Prints, as JSON, the type of each column of a Parquet file, and its values as DuckDB writes them.
import { DuckDBInstance } from "@duckdb/node-api";

const instance = await DuckDBInstance.create(":memory:", { autoinstall_known_extensions: "false" });
const connection = await instance.connect();
await connection.run("SET TimeZone = 'UTC'");

/** @param {string} query */
const ask = (query) => connection.runAndReadAll(query, [process.argv[2]]);

const types = (await ask("FROM read_parquet($1) LIMIT 0")).columnTypes().map(String);
const values = (await ask("SELECT coalesce(COLUMNS(*)::VARCHAR, 'NULL') FROM read_parquet($1)")).getColumnsJson();
console.log(JSON.stringify({ types, values }));
