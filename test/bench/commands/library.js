// Usage: library.js DEVICE. Prints the milliseconds that each of 200 commands took.
import { createRequire } from 'node:module';
import { performance } from 'node:perf_hooks';

const { openBoard } = createRequire(import.meta.url)('../../../dist/library.cjs');
const board = await openBoard({ serial: process.argv[2], config: '/dev/null' });
for (let round = 0; round < 200; round++) {
  const start = performance.now();
  await board.run('true');
  process.stdout.write(`${performance.now() - start}\n`);
}
await board.close();
