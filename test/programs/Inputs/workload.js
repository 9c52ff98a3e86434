// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Buffers, zlib on the thread pool, and workers: what node takes from malloc.
const {createHash} = require('crypto');
const {promisify} = require('util');
const {Worker, isMainThread, parentPort} = require('worker_threads');
const zlib = require('zlib');

async function main() {
  const records = Array.from({length: 20000}, (_, id) => ({id, name: `n${id}`}));
  const text = JSON.stringify(records);
  const packed = await Promise.all(
      [1, 3, 6].map((level) => promisify(zlib.gzip)(text, {level})));
  for (const bytes of packed)
    console.log('records', JSON.parse(zlib.gunzipSync(bytes)).length);
  const digests = await Promise.all([0, 1].map(() => new Promise(
      (resolve) => new Worker(__filename).on('message', resolve))));
  console.log('workers', ...digests);
}

if (isMainThread) {
  main();
} else {
  const hash = createHash('sha256');
  for (let i = 1; i < 200; i++) hash.update(Buffer.alloc(i * i * 5, i));
  parentPort.postMessage(hash.digest('hex'));
}
