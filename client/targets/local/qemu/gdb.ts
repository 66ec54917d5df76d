// --gdb. Whoever reaches QEMU's stub can run commands as our user, so the stub is on a private
// socket, and the loopback port that leads there admits only that user.
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { dirname, join, relative } from 'node:path';
import { clockSwitch } from '../../../../process/deadline.ts';
import { shellQuote } from '../../../../text/shell-quote.ts';
import { entriesOf } from '../../../build/bootloaders/entry.ts';
import { OWN_ARCHITECTURE } from '../../../build/guest/guest.ts';
import { listenForOurUser, LOOPBACK } from '../../../runtime/loopback.ts';
import type { Scope } from '../../../runtime/scope.ts';
import { makeScratchFolder } from '../../../runtime/scratch.ts';
import { findTool } from '../../../runtime/tools.ts';
import { localPath } from '../../../script/files.ts';
import type { BootPlan } from '../../../script/plan.ts';
import { makeSocketFolder } from '../../lab/login/socket-folder.ts';
import { escapeCommas } from './load-flags.ts';
import { followRunning } from './monitor.ts';

/** A web page can make the user's browser call the port too, but its request starts otherwise. */
const GDBS_FIRST_BYTE = /^[+$\x03]/;

function relay(caller: Socket, stubPath: string): void {
  caller.once('data', (first: Buffer) => {
    if (!GDBS_FIRST_BYTE.test(first.toString('latin1'))) return void caller.destroy();
    const stub = connect(stubPath).on('error', () => {});
    stub.write(first);
    stub.on('close', () => caller.end());
    caller.on('close', () => stub.destroy());
    caller.pipe(stub).pipe(caller);
  });
}

/** The program and the file with the symbols. */
function debuggerFor(plans: readonly BootPlan[]): string[] {
  const [entry] = entriesOf(plans);
  if (!entry) return ['gdb'];
  const { plan, kernel, image } = entry;
  // Debian's plain gdb knows only this machine's processor.
  const isOwn = image?.architecture === OWN_ARCHITECTURE && findTool('gdb');
  const program = !isOwn && findTool('gdb-multiarch') ? 'gdb-multiarch' : 'gdb';
  const path = localPath(plan, kernel.file);
  const vmlinux = join(dirname(path).replace(/\/arch\/\w+\/boot$/, ''), 'vmlinux');
  const symbols = image?.format === 'ELF' ? path : vmlinux;
  if (!existsSync(symbols)) return [program];
  const near = relative('.', symbols);
  return [program, /^(\.\.\/|-)/.test(near) ? symbols : near];
}

/** Resolves to QEMU's flags. Time limits then count only while its guest runs. */
export async function planDebugging(
  scope: Scope,
  wantedPort: number,
  plans: readonly BootPlan[],
): Promise<{ readonly flags: readonly string[] }> {
  const folder = makeScratchFolder(scope, makeSocketFolder());
  const stub = join(folder, 'gdb');
  const events = join(folder, 'events');
  const port = await listenForOurUser(scope, '--gdb', wantedPort, (caller) => {
    scope.defer(() => caller.destroy());
    relay(caller, stub);
  });
  const noteRunning = clockSwitch(scope.signal);
  const command = shellQuote([...debuggerFor(plans), '-ex', `target remote ${LOOPBACK}:${port}`]);
  const announce = (): void =>
    scope.io.announce(`QEMU waits for gdb; in another terminal, run: ${command}`);
  const server = createServer((qemu) => {
    void followRunning(qemu, noteRunning).then(announce);
  });
  scope.defer(() => server.close());
  await once(server.listen(events), 'listening');
  const stubServer = `unix:${escapeCommas(stub)},server=on,wait=off`;
  return { flags: ['-S', '-gdb', stubServer, '-qmp', `unix:${escapeCommas(events)}`] };
}
