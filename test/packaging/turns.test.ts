// Turns on Debian 13, whose sshd is the newest that we have, with systemd switching the power.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Container, FIRST_BOOT_MS } from '../lab/container.ts';
import { PoweredBoard } from '../lab/powered-board.ts';

let server: Container;
beforeAll(async () => {
  server = await Container.boot('trixie');
  await server.installDeb();
  await server.sh(`ssh-keygen -q -t ed25519 -N '' -f bob`);
}, FIRST_BOOT_MS);
afterAll(() => server?.destroy());

test("a stalled holder's printing board is power-cycled for the waiter within a minute", async () => {
  const printing = "console_cmd='while echo console is up; do sleep 0.5; done'";
  const board = await PoweredBoard.create(server, 'rpi', `handover=reset reset_cmd= ${printing}`);
  await board.enable();
  expect((await board.ssh('add-key bob', server.read('/root/bob.pub'))).status).toBe(0);
  await board.ssh('off');
  const holder = await board.hold();
  const before = board.switchings();
  const ssh = readFileSync(`/proc/${holder.pid}/task/${holder.pid}/children`, 'utf8');
  process.kill(Number(ssh), 'SIGSTOP');

  const bob = await server.start(['ssh', '-i', 'bob', 'rpi@localhost', 'console']).sees('queue');
  const since = Date.now();
  await bob.sees('Connected');
  expect(Date.now() - since).toBeLessThan(60_000);
  await bob.sees('console is up');
  expect(board.switchings()).toBe(`${before} off on`);
  holder.kill();
  bob.kill();
  await board.reaches(board.timer, 'active');
});

test('an address that PerSourcePenalties has locked out is told so', async () => {
  // sshd may count an unknown user's login as either kind.
  await server.sh(`echo 'PerSourcePenalties authfail:60s noauth:60s' >/etc/ssh/sshd_config.d/0.conf
    systemctl restart ssh`);
  const status = () => server.run(['novaboot', '--ssh=nobody@127.0.0.1', '--off']);
  await server.sh('echo "HostKeyAlias localhost" >>.ssh/config');
  expect((await status()).stderr).toContain('Permission denied');
  await expect.poll(async () => (await status()).stderr).toContain('PerSourcePenalties');
});
