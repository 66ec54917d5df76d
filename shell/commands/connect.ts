// connect NAME, and for our client: connect --network
// Relays bytes between the holder and connect_NAME, until that ends or the holder's console does.
// The end of the holder's input is passed on, and output goes on after it.
import { finished } from 'node:stream/promises';
import { describeExit } from '../../process/exit.ts';
import { newFamily } from '../../process/family.ts';
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { configuredScript, type ShellConfig } from '../account/config.ts';
import { STREAM_PREFIX } from '../account/configured.ts';
import { guardFor, withoutMenus } from '../console/guard.ts';
import { awaitHandover } from '../console/handover.ts';
import { plainLine, preparePlainLine } from '../console/plain-line.ts';
import { CONSOLE_ENDED, NETWORK_FLAG } from '../protocol.ts';
import { noteFamily } from '../queue/leftovers.ts';
import type { Turn } from '../queue/turn.ts';
import { parseArguments, type Request, type TurnWork, usageFailure } from './command.ts';

async function relay(variable: string, config: ShellConfig, turn: Turn): Promise<number> {
  const { presence } = turn;
  turn.on('consoleEnded', () => presence.end(CONSOLE_ENDED));
  const wrap = withoutMenus(await guardFor(turn.caller, config, variable), turn);
  await awaitHandover(config, turn);
  const family = newFamily();
  const note = await noteFamily(family);
  const line = plainLine(turn);
  const command = configuredScript('run', variable);
  const subprocess = await line.attach(command, { env: config.env, family }, wrap);
  note.update(subprocess.family);
  line.typed.on('data', () => turn.noteActivity());
  try {
    const whole = Promise.all([subprocess.exit, finished(subprocess.output)]);
    const [exit] = (await Promise.race([whole, presence.ended])) ?? [];
    if (!exit) throw presence.signal.reason;
    if (exit.status !== 0) throw new Failure(`${variable} ${describeExit(exit)}`, exit.status);
    return 0;
  } finally {
    await subprocess.end();
    note.remove();
    line.finish?.();
  }
}

export async function prepare(request: Request): Promise<TurnWork> {
  if (request.args.join(' ') === NETWORK_FLAG) {
    const { serveChannel, serverAddress } = await import('../session/channel.ts');
    const address = serverAddress(await request.config());
    return (turn) => serveChannel(address, turn);
  }
  const [name] = parseArguments(request, {}, 1).positionals;
  if (name === undefined) throw usageFailure(request);
  const [config] = await Promise.all([request.config(), preparePlainLine()]);
  if (!config.streams.has(name)) {
    const offer = [...config.streams.keys()].join(', ') || 'none';
    const unset = `${STREAM_PREFIX}${excerpt(name)} is not set in ${config.path}`;
    throw new Failure(`${unset}; this board's streams are: ${offer}`);
  }
  return (turn) => relay(STREAM_PREFIX + name, config, turn);
}
