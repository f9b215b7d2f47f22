// @ts-check
// Has Tint compile every shader in a folder. Unlike naga, it checks that barriers are reached uniformly.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { create } from 'webgpu';

const gpu = create(['backend=null']);
const device = await (await gpu.requestAdapter()).requestDevice();

/**
 * @param {string} code
 * @returns {Promise<string[]>} Tint's errors and warnings, within the default limits.
 */
async function complaints(code) {
  device.pushErrorScope('validation');
  const module = device.createShaderModule({ code });
  device.createComputePipeline({ layout: 'auto', compute: { module } });
  const error = await device.popErrorScope();
  const { messages } = await module.getCompilationInfo();
  return [...[...messages].map((message) => `line ${message.lineNum}: ${message.message}`), ...(error ? [error.message] : [])];
}

const divergent = `@compute @workgroup_size(2)
  fn main(@builtin(local_invocation_index) lane: u32) { if lane == 0u { workgroupBarrier(); } }`;
if ((await complaints(divergent)).length === 0) throw new Error('Tint accepted a divergent barrier');

const folder = process.argv[2];
const names = readdirSync(folder);
let failed = 0;
for (const name of names) {
  const found = await complaints(readFileSync(join(folder, name), 'utf8'));
  if (found.length > 0) {
    failed += 1;
    console.error(`${name}:\n  ${found.join('\n  ')}`);
  }
}
console.log(`Tint accepted ${names.length - failed} of ${names.length} shaders.`);
process.exit(failed > 0 || names.length === 0 ? 1 : 0);
