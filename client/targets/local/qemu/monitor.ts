// A reset or a serial break can reach QEMU's guest only through its control protocol, QMP.
import { connect, type Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { within } from '../../../../process/deadline.ts';
import { causeOf, Failure } from '../../../../text/failure.ts';
import { ExitStatus } from '../../../runtime/exit-status.ts';
import type { Scope } from '../../../runtime/scope.ts';
import { makeScratchFolder } from '../../../runtime/scratch.ts';
import { makeSocketFolder } from '../../lab/login/socket-folder.ts';
import { escapeCommas } from './load-flags.ts';

const ANSWER_SECONDS = 5;
const BREAK = { execute: 'chardev-send-break', arguments: { id: 'serial0' } };

export interface Monitor {
  readonly flags: readonly string[];
  sendBreak(): Promise<void>;
  reset(): Promise<void>;
}

interface QmpAnswer {
  readonly id?: string;
  readonly event?: string;
  readonly error?: { readonly desc: string };
}

async function request(path: string, command: object, task: string): Promise<void> {
  const socket = connect(path).setEncoding('utf8');
  const messages = [{ execute: 'qmp_capabilities' }, { ...command, id: task }];
  socket.write(messages.map((message) => `${JSON.stringify(message)}\n`).join(''));
  const readAnswer = async (): Promise<QmpAnswer | undefined> => {
    let text = '';
    for await (const chunk of socket) {
      const lines = (text += chunk as string).split('\n').slice(0, -1);
      const answer = lines.map((line) => JSON.parse(line) as QmpAnswer).find(({ id }) => id);
      if (answer) return answer;
    }
    return undefined;
  };
  const problem = await within(ANSWER_SECONDS * 1000, readAnswer()).then(
    (answer) => (answer ? answer.error?.desc : 'it does not answer'),
    causeOf,
  );
  socket.destroy();
  if (problem) throw new Failure(`cannot ${task} QEMU: ${problem}`, ExitStatus.labFault);
}

/**
 * For a QEMU that starts with its guest stopped: tells of that, of each change, and of the end as of
 * a guest that runs. Resolves once QEMU is ready.
 */
export function followRunning(socket: Socket, note: (isRunning: boolean) => void): Promise<void> {
  socket.write(`${JSON.stringify({ execute: 'qmp_capabilities', id: 'ready' })}\n`);
  socket.on('close', () => note(true));
  return new Promise((resolve) => {
    createInterface(socket)
      .on('error', () => {})
      .on('line', (line) => {
        const { id, event } = JSON.parse(line) as QmpAnswer;
        if (id || event === 'STOP' || event === 'RESUME') note(event === 'RESUME');
        if (id) resolve();
      });
  });
}

export function planMonitor(scope: Scope): Monitor {
  const path = join(makeScratchFolder(scope, makeSocketFolder()), 'qmp');
  return {
    flags: ['-qmp', `unix:${escapeCommas(path)},server=on,wait=off`],
    sendBreak: () => request(path, BREAK, 'send a break to'),
    reset: () => request(path, { execute: 'system_reset' }, 'reset'),
  };
}
