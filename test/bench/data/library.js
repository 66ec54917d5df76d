// Usage: library.js ARGUMENT... Prints the seconds that each transfer took, as --timings does.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { performance } from 'node:perf_hooks';

const { openBoard } = createRequire(import.meta.url)('../../../dist/library.cjs');
const board = await openBoard({ args: process.argv.slice(2) });
const input = readFileSync('large');
const transfers = {
  'put large': () => board.put('large', '/tmp/'),
  'get /tmp/large': () => board.get('/tmp/large', 'back/'),
  'cat /tmp/large': () => board.run('cat /tmp/large; rm /tmp/large', { encoding: 'buffer' }),
  'cat >/dev/null': () => board.run('cat >/dev/null', { input }),
  'put small': () => board.put('small', '/tmp/'),
  'get /tmp/small': () => board.get('/tmp/small', 'back/'),
};
await board.boot();
await board.put('first', '/tmp/');
for (const [name, transfer] of Object.entries(transfers)) {
  const start = performance.now();
  await transfer();
  process.stderr.write(`novaboot: ${(performance.now() - start) / 1000} s  ${name}\n`);
}
await board.close();
