// The client as the shell's `boot` runs it, on the server. The shell has chosen the options and finds
// the files. No configuration is read, and no script.
import { once } from 'node:events';
import {
  type BootAnswer,
  type BootCall,
  type BootOrder,
  OVER_UPLOAD_LIMIT,
} from '../../shell/protocol.ts';
import { Failure } from '../../text/failure.ts';
import { readConfiguration } from '../options/config/read-configuration.ts';
import { withGiven } from '../options/read-settings.ts';
import { requestsOf } from '../options/requests/all.ts';
import { ExitStatus } from '../runtime/exit-status.ts';
import type { Scope } from '../runtime/scope.ts';
import { statusOfRefusal } from '../targets/lab/link/remote-failure.ts';
import { runTask } from './task.ts';

const SIGN_OF_LIFE_MS = 1000;

function tell(call: BootCall): void {
  process.send?.(call, undefined, undefined, () => {});
}

async function ask<Answer>(call: BootCall): Promise<Answer> {
  tell(call);
  return (await once(process, 'message'))[0] as Answer;
}

async function images(): Promise<readonly string[]> {
  const answer = await ask<BootAnswer>('files');
  if ('names' in answer) return answer.names;
  const { failure, status } = answer;
  const isUsers = status === ExitStatus.usage || failure.startsWith(OVER_UPLOAD_LIMIT);
  throw new Failure(failure, isUsers ? ExitStatus.usage : statusOfRefusal({ status }));
}

export async function runForBoot(scope: Scope): Promise<number> {
  setInterval(() => tell('alive'), SIGN_OF_LIFE_MS);
  // Nothing would bound us any more.
  process.on('disconnect', () => process.kill(process.pid, 'SIGHUP'));
  const { account, shell, options, args } = await ask<BootOrder>('order');
  const empty = {
    options: {},
    given: [],
    scripts: ['boot'],
    config: await readConfiguration(scope, []),
  };
  const given = [{ name: 'ssh', value: account }, ...options, { name: 'append', value: args }];
  const requests = requestsOf(withGiven(empty, given));
  scope.io.isQuiet = requests.options.quiet ?? false;
  return runTask(scope, {
    ...requests,
    script: { ...requests.script, images },
    lab: requests.lab && { ...requests.lab, ownShell: shell },
  });
}
