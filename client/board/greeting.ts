// --remote-expect: a console is ours once a text has arrived.
import { toBytes } from '../../text/bytes.ts';
import { Failure } from '../../text/failure.ts';
import type { BoardConsole } from '../console/console.ts';
import { ExitStatus } from '../runtime/exit-status.ts';
import type { Options } from '../options/table.ts';

export async function awaitGreeting(console: BoardConsole, options: Options): Promise<void> {
  const { 'remote-expect-silent': silent, 'remote-expect-timeout': seconds = '-1' } = options;
  const text = silent ?? options['remote-expect'] ?? console.stream.greeting;
  // Inside a hold, the holding client has already seen it.
  if (text === undefined || console.stream.isSettled) return;
  if (silent !== undefined) console.mode = 'hidden';
  const match = await console.expect(
    toBytes(text),
    Number(seconds) < 0 ? Infinity : Number(seconds) * 1000,
  );
  if (silent !== undefined) {
    console.mode = 'raw';
    console.display.print(console.unread);
    console.display.log(console.unread);
  }
  console.reader.recentText = console.unread;
  if (match) return;
  if (console.hasEnded) throw await console.closedBefore(`"${text}" arrived`);
  throw new Failure(`"${text}" did not arrive within ${Number(seconds)} s`, ExitStatus.noBoard);
}
