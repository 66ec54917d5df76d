// What the client says when a server's limits or a board's configuration are in the way.
import { expect, test } from 'vitest';
import { LabAccount } from '../../../lab/lab-account.ts';
import { useLab } from '../../../lab/lab.ts';

const server = useLab({ hasOurSshdSettings: true });
const CONFIG = "console_cmd=cat connect_echo='echo open; cat' reset_cmd=true\n";

/** Opens 12 connections, each once the last has been answered, and keeps them all open. */
const TWELVE_CONNECTIONS = `
for n in $(seq 12); do
  exec {socket}<>/dev/tcp/127.0.0.1/4444
  read -r answer <&$socket
  echo "\${answer:-refused}"
done`;

test("our sshd settings allow many forwarded connections, and sshd's default is named", async () => {
  const board = await server.addBoard(CONFIG);
  await server.write('/home/student/connections', TWELVE_CONNECTIONS);
  await server.box.sh(`
    printf 'Host strict\\n Port 2201\\n IdentityFile ~/.ssh/alice\\n' >>/home/student/.ssh/config
    grep -v MaxSessions /run/sshd_config >/run/strict_config
    /usr/sbin/sshd -f /run/strict_config -p 2201 -o PidFile=none`);
  const forward = (host: string) =>
    server.run([
      'novaboot',
      `--ssh=${board.as(host)}`,
      '--forward=4444:echo',
      '--hold=bash connections',
    ]);
  expect(await forward('alice')).toMatchObject({ status: 0, stdout: 'open\n'.repeat(12) });
  expect(await forward('strict')).toMatchObject({
    stdout: 'open\n'.repeat(9) + 'refused\n'.repeat(3),
    stderr: expect.stringContaining(
      "refused another session on this connection (sshd's MaxSessions)",
    ),
  });
});

test('a board whose configuration is wrong is named, and is not taken for a mistyped tag', async () => {
  const lab = await LabAccount.create(server);
  await lab.addBoard(`${CONFIG} tags=rpi4`);
  const board = await lab.addBoard(`${CONFIG} tags=camera`);
  const hold = (tag: string) =>
    server.run(['novaboot', `--ssh=${lab.as('alice')}`, `--tag=${tag}`, '--hold=true']);
  expect((await hold('camera')).status).toBe(0);
  expect((await hold('kamera')).status).toBe(2);

  await board.write('.novaboot-shell', `${CONFIG} tags=camera\nif then\n`);
  // The lab finds out the first time, and knows the second.
  for (const attempt of ['first', 'second']) {
    expect(await hold('camera'), attempt).toMatchObject({
      status: 3,
      stderr: expect.stringMatching(`${board.name} is closed: .*novaboot-shell:3: Syntax error`),
    });
  }
  expect((await lab.run('alice', 'get-config --tag=camera')).status).toBe(75);
  expect((await hold('rpi4')).status).toBe(0);

  await board.write('.novaboot-shell', `${CONFIG} tags=camera target_config=--extlinux`);
  expect(await hold('camera')).toMatchObject({
    status: 4,
    stderr: expect.stringMatching(`the server ${board.as('alice')}: its target_config .*extlinux`),
  });
});
