// --hold: keeps a board while a command runs here, and lets that command's clients use it.
import { rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { isatty } from 'node:tty';
import { exitOf } from '../../process/exit.ts';
import { spawn } from '../../process/spawn.ts';
import type { BoardConsole } from '../console/console.ts';
import { variablesInside } from '../runtime/holds.ts';
import type { Scope } from '../runtime/scope.ts';
import { makeScratchFolder } from '../runtime/scratch.ts';
import { findTool } from '../runtime/tools.ts';
import type { HoldRequest } from '../options/requests/hold.ts';
import { makeSocketFolder } from '../targets/lab/login/socket-folder.ts';
import type { Target } from '../targets/target.ts';
import { HoldServer } from './server.ts';

function userShell(): string {
  const shell = process.env.SHELL ?? '';
  return (!/^(|false|true|nologin)$/.test(basename(shell)) && findTool(shell)) || '/bin/sh';
}

/** An empty command stands for the user's shell. Resolves to its exit status. */
async function runHeldCommand(
  scope: Scope,
  command: string,
  variables: NodeJS.ProcessEnv,
): Promise<number> {
  const [program, args] = command === '' ? [userShell(), []] : ['/bin/sh', ['-c', command]];
  // A terminal sends Ctrl-C to the command too, which may be gdb and live on.
  scope.io.isTerminalLent = [0, 1, 2].some(isatty);
  const child = spawn(program, args, { env: { ...scope.env, ...variables }, stdio: 'inherit' });
  // An interactive shell ignores TERM.
  scope.defer(() => child.kill(command === '' ? 'SIGHUP' : 'SIGTERM'));
  const { status } = await exitOf(child).finally(() => (scope.io.isTerminalLent = false));
  return status;
}

/** It is private, short enough for a socket, and removed however we end. */
function socketFolder(scope: Scope, { server }: Target): string {
  return server ? dirname(server.socket) : makeScratchFolder(scope, makeSocketFolder());
}

/** Resolves to the command's exit status. */
export async function keepBoard(
  console: BoardConsole,
  target: Target,
  request: HoldRequest,
  watchBetweenRuns: (socket: string) => HoldServer['onUse'],
): Promise<number> {
  const { scope } = console;
  const { name, server, reset, start } = target;
  const socket = join(socketFolder(scope, target), `hold-${process.pid}`);
  scope.defer(() => rmSync(socket, { force: true }));
  const holdServer = new HoldServer(console, target);
  holdServer.onUse = watchBetweenRuns(socket);
  await holdServer.listen(socket);

  let isRunning = true;
  void holdServer.lost.then((failure) => {
    if (isRunning && !scope.signal.aborted)
      scope.io.announce(failure?.message ?? `${name}: the console has ended`);
  });
  const { command, pool, boardOptions: options } = request;
  if (command === '') scope.io.announce(`${name} is yours until you leave this shell`);
  const variables = variablesInside({
    ...{ board: name, pool, target: request.target },
    ...{ socket, sshSocket: server?.socket ?? '', hasStage: server?.install !== undefined },
    local: server
      ? undefined
      : { options, canReset: reset !== undefined, canStart: start !== undefined },
  });
  return runHeldCommand(scope, command, variables).finally(() => (isRunning = false));
}
