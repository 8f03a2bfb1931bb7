/* Built from ../web by `npm run build`. Do not edit. */
function w(e){let r=atob(e),t=new Uint8Array(r.length);for(let n=0;n<t.length;n++)t[n]=r.charCodeAt(n);return t}var p=e=>new Response(new Blob(e.map(w)).stream().pipeThrough(new DecompressionStream("g\
zip")));function m(e){let r=e.indexOf(10)+1,t=new Map;for(let[n,o]of JSON.parse(new TextDecoder().decode(e.subarray(0,r))))t.set(n,e.subarray(r,r+o)),r+=o;return t}var c=async e=>m(new Uint8Array(await p(e).arrayBuffer())),
f=(e="")=>URL.createObjectURL(new Blob([e],{type:"text/javascript"}));function y(e,r){for(let[t,n]of r)t.startsWith("/packages/")&&(e.FS.mkdirTree(t.slice(0,t.lastIndexOf("/"))),e.FS.writeFile(t,n,{canOwn:!0}));
return e.runPython(`
import sys
sys.dont_write_bytecode = True
sys.path.insert(1, "/packages")
from pyodide.ffi import to_js
from mesa_viralsir.site.worker import Worker, compiled
worker = Worker("/packages/contents.pickle")
lambda request, upload=None: to_js(worker.answer(request, upload.to_bytes() if upload else b""))`)}function u(e){let r=String(e instanceof Error?e.message:e).split(/\n(?=[\w.]+(?:Error|InBrowser)\b)/);
return r[r.length-1].trim().replace(/^(macro|mesa_viralsir)\.[\w.]+: /,"")}var l="file:///runtime/",s=e=>postMessage(e);async function A(e){let r=await c(e);s({stage:"unpacked"}),Object.assign(globalThis,{fetch:async i=>{let a=String(i).slice(l.length);if(!r.has(a))throw new TypeError(
"Code on this page can reach no network.");return new Response(r.get(a),{headers:{"Content-Type":"application/wasm"}})},importScripts:void 0});let[{loadPyodide:n},{default:o}]=await Promise.all(["pyod\
ide.mjs","pyodide.asm.mjs"].map(i=>import(f(r.get(i))))),g=await n({indexURL:l,createPyodideModule:o,stderr:console.warn});return s({stage:"python"}),y(g,r)}var d;self.onmessage=async({data:e})=>{try{
if("pieces"in e)return d=await A(e.pieces),s({stage:"ready"});let[r,...t]=d(e.request,e.upload&&new Uint8Array(e.upload));s({reply:r,buffers:t})}catch(r){s({failure:u(r)})}};
