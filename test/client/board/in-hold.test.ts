// What the holding client and the runs inside it must tell each other.
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { faultyBoard, WARNING } from '../../lab/faulty-board.ts';
import { multibootKernel } from '../../lab/multiboot.ts';
import { built, start } from '../../lab/program.ts';
import { project } from '../../lab/project.ts';

const CLIENT = [process.execPath, built('novaboot')];
const NOVABOOT = `</dev/null "${process.execPath}" "${built('novaboot')}"`;

test.each([
  ['a run inside', [], `${NOVABOOT} --run=true;`],
  ["the hold's own step", ['--run=true'], ''],
])('a quiet report after %s fails the hold, though a boot follows', async (_, steps, first) => {
  const board = await faultyBoard();
  // Of a real sysctl, sh reads the first digit and no line end.
  board.onBoot = () => writeFileSync(board.path('printk'), '4');
  const command = `${first} ./order warn quietly; read _; ${NOVABOOT} linux --run='echo next'`;
  const client = start([...CLIENT, ...board.words, ...steps, `--hold=${command}`], {
    cwd: board.folder,
  });
  await client.sees(`the kernel reports: ${WARNING}`);
  client.type('\n');
  const { status, stdout, stderr } = await client.exited;
  expect([status, stdout], stderr).toEqual([5, 'next\n']);
  expect(stderr).toMatch(/not healthy: WARNING.*\n$/);
});

test('time limits inside a hold count only while gdb lets the guest run', async () => {
  // Node fires the earlier of two timers first, however late both are.
  const inside = `
    const board = await require(${JSON.stringify(built('library'))}).openBoard({});
    const limit = board.console.expect('never', { timeout: 1 }).catch(({ status }) => status);
    const later = new Promise((resolve) => setTimeout(resolve, 200, 'still waiting'));
    console.log(await Promise.race([limit, later]));
    console.log('status', await limit);
    await board.close();`;
  const { folder } = project({
    mb: multibootKernel(),
    'inside.cjs': `(async () => {${inside}})()`,
  });
  const hold = `--hold=read _; "${process.execPath}" inside.cjs`;
  // Without its power management, the kernel cannot switch QEMU off.
  const args = ['mb', '--gdb=0', '--qemu-append=-machine acpi=off', hold];
  const client = start([...CLIENT, ...args], { cwd: folder });
  await client.sees(/target remote 127.0.0.1:\d+'/);
  client.type('\n');
  await client.sees(/^(still waiting|6)\n/);
  const port = Number(/127.0.0.1:(\d+)'/.exec(client.stderr)[1]);
  const gdb = connect(port, '127.0.0.1').on('error', () => {});
  onTestFinished(() => void gdb.destroy());
  gdb.write('$c#63');
  const { status, stdout, stderr } = await client.exited;
  expect([status, stdout], stderr).toEqual([0, 'still waiting\nstatus 6\n']);
});
