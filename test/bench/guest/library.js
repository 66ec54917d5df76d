// Usage: library.js BUILD ROOT COMMAND. Boots the build, and prints the command's output.
import { createRequire } from 'node:module';

const { openBoard } = createRequire(import.meta.url)('../../../dist/library.cjs');
const [script, root, command] = process.argv.slice(2);
const board = await openBoard({ script, root, append: 'quiet', config: '/dev/null' });
await board.boot();
process.stdout.write(`${(await board.run(command)).stdout}\n`);
await board.close();
