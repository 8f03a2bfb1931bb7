// Run by Node in a folder that bundle.py has filled. It plays a first day as the worker would,
// and leaves bytecode for the modules that had to be compiled.
import { readFileSync, writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { causeOf, filesIn, type Pyodide, startSession } from "./python";

try {
  const { loadPyodide } = await import(pathToFileURL("pyodide.mjs").href);
  const pyodide: Pyodide = await loadPyodide({ indexURL: process.cwd() });
  const answer = startSession(pyodide, filesIn(new Uint8Array(readFileSync("files"))));
  for (const request of [{ type: "hello" }, { type: "days", arguments: { until: 1 } }]) {
    const { error } = JSON.parse(answer(JSON.stringify({ ...request, known: [] }))[0]);
    if (error) throw new Error(error);
  }
  pyodide.runPython("import networkx"); // so that a reader who chooses a network does not wait for it
  writeFileSync("bytecode", pyodide.runPython("to_js(compiled())"));
} catch (error) {
  console.error(causeOf(error));
  process.exit(1);
}
