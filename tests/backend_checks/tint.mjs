// Compiles WGSL files with Tint, on Dawn's back end that needs no driver: node tint.mjs PACKAGE FILE...
//
// For each file it prints a line "@accepted" or "@refused", and then what the compiler said.

import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";

const [folder, ...files] = process.argv.slice(2);
const { create } = await import(pathToFileURL(`${folder}/index.js`));
// Dawn crashes if this object is collected while its device is in use.
globalThis.gpu = create(["backend=null"]);
const adapter = await globalThis.gpu.requestAdapter();
const device = await adapter.requestDevice();

for (const file of files) {
  device.pushErrorScope("validation");
  const module = device.createShaderModule({ code: readFileSync(file, "utf8") });
  device.createComputePipeline({ layout: "auto", compute: { module, entryPoint: "main" } });
  const error = await device.popErrorScope();
  console.log(error ? `@refused\n${error.message}` : "@accepted");
}

// Node does not end while Dawn is alive.
device.destroy();
delete globalThis.gpu;
