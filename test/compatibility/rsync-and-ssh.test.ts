// The oldest and the newest rsync and OpenSSH that docs/uploads.md promises, on either end.
// They are those of Debian 12 as released, and of Debian 13.
import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { BOARD_CONFIG, kernelPath, qemuCommand } from '../../demo/board.ts';
import { packageRoot } from '../../process/installation.ts';
import { Container, FIRST_BOOT_MS } from '../lab/container.ts';
import { start } from '../lab/program.ts';

const AGES = ['oldest', 'newest'] as const;
const KERNEL_BYTES = 1_000_000;

/** At each reset, the board prints the checksum of every kernel that TFTP would give it. */
const CHECKSUM_BOARD = `
console_cmd='[ -p line ] || mkfifo line; cat <>line'
reset_cmd='until [ -p line ]; do sleep 0.02; done; (cd tftproot; sha1sum boot/*; echo booted) >line'
`;

const SET_UP = `
cat >board.sh
ssh-keygen -q -t ed25519 -N '' -f student
printf 'StrictHostKeyChecking no\\nUserKnownHostsFile /dev/null\\nLogLevel ERROR\\n' >>.ssh/config
adduser-novaboot --lab --key .ssh/id_ed25519.pub lab
for uploads in private shared; do
  { cat board.sh; echo uploads=$uploads; } >$uploads.sh
  adduser-novaboot --key .ssh/id_ed25519.pub --config $uploads.sh $uploads
done
echo tags=checksum >>private.sh
adduser-novaboot --in-lab=lab --config private.sh member`;

const machines = {} as Record<(typeof AGES)[number], Container>;

beforeAll(async () => {
  const prepare = async (age, release) => {
    machines[age] = await Container.boot(release);
    await machines[age].installDeb();
    await machines[age].sh(SET_UP, [], CHECKSUM_BOARD);
  };
  await Promise.all([prepare('oldest', 'bookworm'), prepare('newest', 'trixie')]);
  const keys = AGES.map((age) => `${age},${machines[age].read('/root/student.pub')}`);
  const enrol = `cat >roster.csv
    for account in lab private shared; do ssh $account@localhost import-keys <roster.csv; done
    mv student .ssh/id_ed25519; mv student.pub .ssh/id_ed25519.pub`;
  await Promise.all(AGES.map((age) => machines[age].sh(enrol, [], `name,key\n${keys.join('')}`)));
}, FIRST_BOOT_MS);
afterAll(() => Promise.all(Object.values(machines).map((machine) => machine.destroy())));

/** It must succeed. Resolves to the console's text, and the bytes that were sent as they are. */
async function boot(client: Container, server: Container, ...args: string[]) {
  const { status, stdout, stderr, output } = await client.run(
    ['novaboot', '--rsync-flags=--stats', '--exiton-timeout=90', ...args],
    { networkOf: server, input: undefined },
  );
  expect(status, output).toBe(0);
  const counts = Array.from(stderr.matchAll(/Literal data: ([\d,]+)/g), ([, count]) => count);
  expect(counts, stderr).not.toEqual([]);
  return { stdout, sent: counts.reduce((sum, count) => sum + +count.replaceAll(',', ''), 0) };
}

test.each(AGES)('the manual names the %s versions', async (age) => {
  const versions = await machines[age].sh('rsync --version; ssh -V 2>&1');
  const [, rsync, ssh] = /version (\d+\.\d+\.\d+).*OpenSSH_(\d+\.\d+)/s.exec(versions);
  expect(readFileSync(join(packageRoot, 'docs/uploads.md'), 'utf8')).toMatch(
    new RegExp(`^\\| ${age} +\\| ${rsync} +\\| ${ssh} `, 'im'),
  );
});

describe.each(AGES.flatMap((client) => AGES.map((server) => ({ client, server }))))(
  'the $client client and the $server server',
  (ages) => {
    test.each(['lab', 'private', 'shared'])(
      'boot on %s, again unchanged, and with a changed file',
      async (account) => {
        const [client, server] = [machines[ages.client], machines[ages.server]];
        const tags = account === 'lab' ? ['--tag=checksum'] : [];
        const kernel = `boot/${ages.client}`;
        const bootAfter = async (change: string) => {
          const script = `mkdir -p boot; echo "load $1" >script; ${change}; sha1sum "$1"`;
          const checksum = (await client.sh(script, [kernel])).trim();
          const args = ['script', `--ssh=${account}@localhost`, '--exiton=booted', ...tags];
          const { stdout, sent } = await boot(client, server, ...args);
          expect(stdout).toContain(checksum);
          return sent;
        };
        expect(await bootAfter(`head -c ${KERNEL_BYTES} /dev/urandom >"$1"`)).toBe(KERNEL_BYTES);
        expect(await bootAfter('true')).toBe(0);
        expect(await bootAfter('echo changed >>"$1"')).toBeLessThan(5000);
      },
    );

    test('scp uploads to a lab by both protocols', async () => {
      const [client, server] = [machines[ages.client], machines[ages.server]];
      const script = `set -e; mkdir -p sent; echo one >sent/file
        scp -rp sent lab@localhost:; scp -O sent/file lab@localhost:sent/other
        printf '@ls -1 sent\\n@rm sent/*' | sftp -b - lab@localhost`;
      const { status, stdout, output } = await client.run(['sh', '-c', script], {
        networkOf: server,
      });
      expect([status, stdout], output).toEqual([0, 'sent/file\nsent/other\n']);
    });
  },
);

test('a student boots a real kernel on a lab three times running, on Debian 12 as released', async () => {
  const server = machines.oldest;
  await server.sh('cat >arm.sh', [], `${BOARD_CONFIG}\ntags=arm uploads=private\n`);
  await server.sh(`
    adduser-novaboot --in-lab=lab --config arm.sh arm
    echo 'load vmlinuz console=ttyAMA0' >linux`);
  copyFileSync(kernelPath('armhf'), server.path('/root/vmlinuz'));
  // The container has no QEMU, so ours serves the board's folder and puts its sockets in the home.
  const tftp = `tftp=${server.path('/srv/tftp/arm')}`;
  const qemu = qemuCommand('armhf').map((word) => word.replace('tftp=tftproot', tftp));
  start(['sh', '-c', 'umask 0; exec "$@"', 'sh', ...qemu], { cwd: server.path('/home/arm') });

  for (const round of [1, 2, 3]) {
    const args = ['linux', '--ssh=lab@localhost', '--tag=arm', `--append=round=${round}`];
    const { sent } = await boot(
      server,
      server,
      ...args,
      `--exiton=line: console=ttyAMA0 round=${round}`,
    );
    expect(sent === 0).toBe(round > 1);
  }
});
