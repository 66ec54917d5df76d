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
import { type KnownSystem, readKnownSystem, writeKnownSystem } from './known-system.ts';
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

/** Notes a restart that no run is there to see, for the next run to find. */
function watchBetweenRuns({ reader }: BoardConsole, holdServer: HoldServer, socket: string): void {
  const watch = (isInUse: boolean): void =>
    reader.enter('kernel', !isInUse && readKnownSystem(socket).isUp ? 'system' : 'starting');
  reader.on('restart', (restart) =>
    writeKnownSystem(socket, { restart, ...readKnownSystem(socket) }),
  );
  holdServer.onUse = watch;
  watch(false);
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
  system: KnownSystem,
): Promise<number> {
  const { scope } = console;
  const { name, server, reset, start } = target;
  console.display.end();
  const socket = join(socketFolder(scope, target), `hold-${process.pid}`);
  scope.defer(() => rmSync(socket, { force: true }));
  const holdServer = new HoldServer(console, target);
  writeKnownSystem(socket, system);
  watchBetweenRuns(console, holdServer, socket);
  await holdServer.listen(socket);

  let isRunning = true;
  void holdServer.lost.then((failure) => {
    if (isRunning && !scope.signal.aborted)
      scope.io.say(failure?.message ?? `${name}: the console has ended`);
  });
  const { command, pool, boardOptions: options } = request;
  if (command === '') scope.io.say(`${name} is yours until you leave this shell`);
  const variables = variablesInside({
    ...{ board: name, pool, target: request.target },
    ...{ socket, sshSocket: server?.socket ?? '', hasStage: server?.install !== undefined },
    local: server
      ? undefined
      : { options, canReset: reset !== undefined, canStart: start !== undefined },
  });
  return runHeldCommand(scope, command, variables).finally(() => (isRunning = false));
}
