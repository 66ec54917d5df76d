// connect NAME
// Relays bytes between the holder and connect_NAME, until that ends or the holder's console does.
// The end of the holder's input is passed on, and output goes on after it.
import { finished } from 'node:stream/promises';
import { describeExit } from '../../process/exit.ts';
import { newFamily } from '../../process/family.ts';
import { Failure } from '../../text/failure.ts';
import { excerpt } from '../../text/printable.ts';
import { configuredScript, type ShellConfig } from '../account/config.ts';
import { STREAM_PREFIX } from '../account/configured.ts';
import { awaitHandover } from '../console/handover.ts';
import { plainLine, preparePlainLine } from '../console/plain-line.ts';
import type { Lease } from '../lease/lease.ts';
import { noteFamily } from '../lease/leftovers.ts';
import { CONSOLE_ENDED } from '../protocol.ts';
import { parseArguments, type Request, type TargetWork, usageFailure } from './command.ts';

async function relay(variable: string, config: ShellConfig, lease: Lease): Promise<number> {
  const { presence } = lease;
  lease.on('consoleEnded', () => presence.end(CONSOLE_ENDED));
  await awaitHandover(config, lease);
  const family = newFamily();
  const note = await noteFamily(family);
  const line = plainLine(lease);
  const job = await line.attach(configuredScript('run', variable), { env: config.env, family });
  note.update(job.family);
  line.typed.on('data', () => lease.noteActivity());
  try {
    const whole = Promise.all([job.exit, finished(job.output)]);
    const [exit] = (await Promise.race([whole, presence.ended])) ?? [];
    if (!exit) throw presence.signal.reason;
    if (exit.status !== 0) throw new Failure(`${variable} ${describeExit(exit)}`, exit.status);
    return 0;
  } finally {
    await job.end();
    note.remove();
    line.finish?.();
  }
}

export async function prepare(request: Request): Promise<TargetWork> {
  const [name] = parseArguments(request, {}, 1).positionals;
  if (name === undefined) throw usageFailure(request);
  const [config] = await Promise.all([request.config(), preparePlainLine()]);
  if (!config.streams.has(name)) {
    const offer = [...config.streams.keys()].join(', ') || 'none';
    const unset = `${STREAM_PREFIX}${excerpt(name)} is not set in ${config.path}`;
    throw new Failure(`${unset}; this board's streams are: ${offer}`);
  }
  return (lease) => relay(STREAM_PREFIX + name, config, lease);
}
