// Starts our package on Pyodide: in the browser's worker, and in Node for the trial of a new site.
import { gunzipped } from "../../views/replay/web/data/wire";

type Files = Map<string, Uint8Array<ArrayBuffer>>;

/** Reads what `packed` in bundle.py writes. */
export function filesIn(archive: Uint8Array<ArrayBuffer>): Files {
  let end = archive.indexOf(10) + 1;
  const files: Files = new Map();
  for (const [name, length] of JSON.parse(new TextDecoder().decode(archive.subarray(0, end)))) {
    files.set(name, archive.subarray(end, end + length));
    end += length;
  }
  return files;
}

/** From the base64 of each piece of a gzipped archive. */
export const unpacked = async (pieces: string[]) => filesIn(new Uint8Array(await gunzipped(pieces).arrayBuffer()));

export const scriptUrl = (code: BlobPart = "") => URL.createObjectURL(new Blob([code], { type: "text/javascript" }));

/** As much of Pyodide as we use. */
export interface Pyodide {
  FS: { mkdirTree(path: string): void; writeFile(path: string, data: Uint8Array, options: object): void };
  // biome-ignore lint/suspicious/noExplicitAny: it is whatever the Python gives
  runPython(code: string): any;
}

/** The reply to a request, both as JSON, and the reply's arrays. */
export type Answer = (request: string, upload?: Uint8Array) => [string, ...Uint8Array[]];

export function startSession(pyodide: Pyodide, files: Files): Answer {
  for (const [name, data] of files) {
    if (!name.startsWith("/packages/")) continue;
    pyodide.FS.mkdirTree(name.slice(0, name.lastIndexOf("/")));
    pyodide.FS.writeFile(name, data, { canOwn: true });
  }
  return pyodide.runPython(`
import sys
sys.dont_write_bytecode = True
sys.path.insert(1, "/packages")
from pyodide.ffi import to_js
from mesa_viralsir.site.worker import Worker, compiled
worker = Worker("/packages/contents.pickle")
lambda request, upload=None: to_js(worker.answer(request, upload.to_bytes() if upload else b""))`);
}

/** Python's own words, without the traceback above them. */
export function causeOf(error: unknown): string {
  const parts = String(error instanceof Error ? error.message : error).split(/\n(?=[\w.]+(?:Error|InBrowser)\b)/);
  return parts[parts.length - 1].trim().replace(/^(macro|mesa_viralsir)\.[\w.]+: /, "");
}
