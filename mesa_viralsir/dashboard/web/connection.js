// Requests to the session, each answered once. Arrays arrive as binary buffers.

const ARRAYS = { uint8: Uint8Array, int32: Int32Array, float32: Float32Array };
const PATIENCE = 60000; // ms

function withArrays(value, buffers) {
  if (value === null || typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map((item) => withArrays(item, buffers));
  if (typeof value.dtype === "string" && Number.isInteger(value.buffer)) {
    const { buffer, byteOffset, byteLength } = buffers[value.buffer];
    return new ARRAYS[value.dtype](buffer.slice(byteOffset, byteOffset + byteLength));
  }
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, withArrays(item, buffers)]));
}

export function connect(model) {
  // A notebook may show one widget twice, and both views hear every reply.
  const prefix = Math.random().toString(36).slice(2);
  const waiting = new Map();
  let sent = 0;
  const receive = (reply, buffers) => waiting.get(reply.id)?.(withArrays(reply, buffers));
  model.on("msg:custom", receive);
  return {
    ask(type, values = {}, upload = null) {
      const id = `${prefix}-${++sent}`;
      return new Promise((resolve) => {
        const settle = (reply) => {
          clearTimeout(timer);
          waiting.delete(id);
          resolve(reply);
        };
        const timer = setTimeout(settle, PATIENCE, {
          error: "The server does not answer. Try again, or reload the page.",
        });
        waiting.set(id, settle);
        model.send({ id, type, arguments: values }, undefined, upload ? [upload] : []);
      });
    },
    close: () => model.off("msg:custom", receive),
  };
}

// Wraps `task` so that one call is under way at a time, and only the latest of those waiting is made.
export function oneAtATime(task) {
  let busy = false;
  let next = null;
  return async (...values) => {
    next = values;
    if (busy) return;
    busy = true;
    try {
      while (next) {
        const latest = next;
        next = null;
        await task(...latest);
      }
    } finally {
      busy = false;
    }
  };
}
