/* Built from ../web by `npm run build`. Do not edit. */
import{readFileSync as p,writeFileSync as f}from"node:fs";import{pathToFileURL as y}from"node:url";function s(r){let e=r.indexOf(10)+1,t=new Map;for(let[n,o]of JSON.parse(new TextDecoder().decode(r.subarray(0,e))))t.set(n,r.subarray(e,e+o)),e+=o;return t}function i(r,e){for(let[t,n]of e)t.startsWith("/packages/")&&(r.FS.mkdirTree(t.slice(0,t.lastIndexOf("/"))),r.FS.writeFile(t,n,{canOwn:!0}));return r.runPython(`
import sys
sys.dont_write_bytecode = True
sys.path.insert(1, "/packages")
from pyodide.ffi import to_js
from mesa_viralsir.site.worker import Worker, compiled
worker = Worker("/packages/contents.pickle")
lambda request, upload=None: to_js(worker.answer(request, upload.to_bytes() if upload else b""))`)}function a(r){let e=String(r instanceof Error?r.message:r).split(/\n(?=[\w.]+(?:Error|InBrowser)\b)/);
return e[e.length-1].trim().replace(/^(macro|mesa_viralsir)\.[\w.]+: /,"")}try{let{loadPyodide:r}=await import(y("pyodide.mjs").href),e=await r({indexURL:process.cwd()}),t=i(e,s(new Uint8Array(p("files"))));for(let n of[{type:"hello"},{type:"days",arguments:{until:1}}]){let{
error:o}=JSON.parse(t(JSON.stringify({...n,known:[]}))[0]);if(o)throw new Error(o)}e.runPython("import networkx"),f("bytecode",e.runPython("to_js(compiled())"))}catch(r){console.error(a(r)),process.exit(
1)}
