// A lab's notify_cmd, and backup and restore, on a real systemd that kills all of a login at its end.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Container, FIRST_BOOT_MS } from '../lab/container.ts';
import { PoweredBoard, RELAY_CONFIG, SWITCH_UNIT } from '../lab/powered-board.ts';
import { recipe } from '../lab/recipes.ts';

let server: Container;
const MAKE_ACCOUNTS = `adduser-novaboot --lab --key .ssh/id_ed25519.pub --admin-id teacher lab
  adduser-novaboot --in-lab=lab rpi`;

beforeAll(async () => {
  server = await Container.bootLabServer();
  await server.sh(`
    echo KillUserProcesses=yes >>/etc/systemd/logind.conf.d/test.conf
    systemctl restart systemd-logind
    systemctl --global enable ${SWITCH_UNIT}
    ${MAKE_ACCOUNTS}`);
  new PoweredBoard(server, 'rpi').configure(`${RELAY_CONFIG}off_cmd='[ -e mended ]'`);
}, FIRST_BOOT_MS);
afterAll(() => server?.destroy());

const onLab = (command: string) => server.run(['ssh', 'lab@localhost', command]);

test("a lab hears of its board's closure, failed power-off and long wait, as the lab", async () => {
  const [lab, board] = ['lab', 'rpi'].map((name) => new PoweredBoard(server, name));
  expect((await board.ssh('notify')).stderr).toContain('notify_cmd is not set');
  await lab.inShell(': >>.novaboot-shell; : >events');
  lab.configure(`notify_cmd='sleep 1; cat >>events' notify_wait=1`);
  const heard = (...texts: string[]) =>
    expect
      .poll(() => server.read('/home/lab/events').match(/(?<="text":")[^"]+/g), { interval: 200 })
      .toEqual(texts);
  const texts: string[] = [];
  const hears = (text: string) => heard(...(texts.push(text), texts));

  await onLab('close rpi new cable');
  await hears('rpi is closed: new cable');
  await board.ssh('open');
  await hears('rpi is open again');

  await board.setDelay('1s');
  const holder = await board.hold();
  const waiter = server.start(['ssh', 'lab@localhost', 'console'], { input: '' });
  await hears('lab has kept teacher waiting for 1 s');
  const folder = '/var/lib/prometheus/node-exporter';
  await server.sh(`mkdir -p ${folder}; ${recipe('--metrics', '', 'monitoring.md')}`);
  expect(server.read(`${folder}/novaboot.prom`)).toContain('\nnovaboot_waiters 1\n');
  holder.stdin.end();
  await waiter.exited;
  await hears('rpi could not be switched off: off_cmd exited with status 1');
  await server.sh('touch /home/rpi/mended');
});

test('the backup brings keys, turns, logs and private files to accounts with other numbers', async () => {
  await server.sh(`
    ssh-keygen -q -t ed25519 -N '' -f alice; ssh lab@localhost add-key alice <alice.pub
    echo kernel >zImage; rsync -e 'ssh -i alice -o IdentitiesOnly=yes' zImage rpi@localhost:`);
  const asAlice = (command: string) =>
    server.sh('ssh -i alice -o IdentitiesOnly=yes lab@localhost "$1"', [command]);
  await asAlice('console');
  const { id } = JSON.parse(await asAlice('turns --json')).at(-1);
  const stored = () => Promise.all(['turns', `log --turn=${id}`, 'list-files'].map(asAlice));
  const before = await stored();
  expect(before.join()).toMatch(/alice[^]*console is up[^]*zImage/);

  await server.sh(`mkdir backup; cd backup; ${recipe('tar -cf', '', 'backup.md')}`);
  for (const name of ['rpi', 'lab']) {
    await new PoweredBoard(server, name).loggedOut();
    await server.sh('adduser-novaboot --remove --purge "$1"', [name]);
  }
  await server.sh(
    `useradd other; ${MAKE_ACCOUNTS}; cd backup; ${recipe('tar -xf', '', 'backup.md')}`,
  );
  expect(await stored()).toEqual(before);
  expect((await onLab('check')).stdout).not.toContain('FAIL');
  await onLab('console');
  expect(await server.sh('ls /srv/tftp/rpi')).toBe('');
});

test("the Debian package takes over from npm's installation, and asks nothing", async () => {
  expect(await server.installDeb()).toContain('now run: npm uninstall -g novaboot');
  await server.sh('rm -r /usr/local/lib/node_modules /usr/local/bin/*novaboot*');
  expect(await server.sh('find /usr/local -type f -name "*novaboot*"')).toBe('');
  expect(await server.sh('adduser-novaboot --setup-host')).toContain('nothing to do');
  const board = new PoweredBoard(server, 'rpi');
  await board.setDelay('1s');
  const { status, output } = await server.run(['ssh', 'lab@localhost', 'console']);
  expect([status, output]).toEqual([0, expect.stringContaining('console is up')]);
  await expect.poll(() => board.switchings()).toMatch(/on$/);
  await board.reaches('novaboot-power@rpi.service', 'inactive');
  expect((await board.ssh('check')).stdout).toMatch(/^ok +power +delayed power-off/m);
});
