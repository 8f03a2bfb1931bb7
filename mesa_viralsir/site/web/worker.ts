// The worker, in which all Python runs. It is handed the runtime, since it can fetch nothing.
import { type Answer, causeOf, scriptUrl, startSession, unpacked } from "./python";

export type ToWorker = { pieces: string[] } | { request: string; upload?: ArrayBuffer };
export type FromWorker =
  { stage: "unpacked" | "python" | "ready" } | { failure: string } | { reply: string; buffers: Uint8Array[] };

const FOLDER = "file:///runtime/";
const post = (message: FromWorker) => postMessage(message);

async function start(pieces: string[]): Promise<Answer> {
  const files = await unpacked(pieces);
  post({ stage: "unpacked" });
  const fetch = async (url: URL | string) => {
    const name = String(url).slice(FOLDER.length);
    if (!files.has(name)) throw new TypeError("Code on this page can reach no network.");
    return new Response(files.get(name), { headers: { "Content-Type": "application/wasm" } });
  };
  // Pyodide refuses a worker that has importScripts, and a file:// page can start no other kind.
  Object.assign(globalThis, { fetch, importScripts: undefined });
  const [{ loadPyodide }, { default: createPyodideModule }] = await Promise.all(
    ["pyodide.mjs", "pyodide.asm.mjs"].map((name) => import(scriptUrl(files.get(name)))),
  );
  const pyodide = await loadPyodide({ indexURL: FOLDER, createPyodideModule, stderr: console.warn });
  post({ stage: "python" });
  return startSession(pyodide, files);
}

let answer: Answer;
self.onmessage = async ({ data }: MessageEvent<ToWorker>) => {
  try {
    if ("pieces" in data) {
      answer = await start(data.pieces);
      return post({ stage: "ready" });
    }
    const [reply, ...buffers] = answer(data.request, data.upload && new Uint8Array(data.upload));
    post({ reply, buffers });
  } catch (error) {
    post({ failure: causeOf(error) });
  }
};
