// Time and peak memory at the usual size, and at ten times that.
import { randomBytes } from 'node:crypto';
import { test } from 'vitest';
import { useBenchLab } from './contenders.ts';
import { figure, median, report, succeeds } from './measure.ts';

const lab = useBenchLab();

/** The peak is that of the largest process that the command waits for. */
async function cost(row: string, command: string[], options = {}, prepare = async () => {}) {
  const runs = [];
  while (runs.length < 3) {
    await prepare();
    const { stderr } = await succeeds(
      lab.run(['/usr/bin/time', '-f', '%e %M', ...command], options),
    );
    runs.push(stderr.trim().split('\n').at(-1).split(' ').map(Number));
  }
  const [seconds, kilobytes] = [0, 1].map((column) => median(runs.map((run) => run[column])));
  report(row, `${figure(seconds * 1000)} ms, ${figure(kilobytes / 1000)} MB`);
}

function randomKey() {
  const blob = Buffer.concat([Buffer.from('\0\0\0\x0bssh-ed25519\0\0\0\x20'), randomBytes(32)]);
  return `ssh-ed25519 ${blob.toString('base64')}`;
}

test.each([8, 80, 800])('growth: a first upload of %i MB', async (megabytes) => {
  const board = await lab.addBoard('console_cmd=cat reset_cmd=true');
  await lab.box.sh(`head -c ${megabytes}M /dev/urandom >kernel; echo load kernel >script`, [], {
    user: 'student',
  });
  const clear = async () => void (await board.sh('rm -rf tftproot'));
  await cost(
    `First upload, ${megabytes} MB`,
    ['novaboot', '--ssh', board.as('alice'), 'script'],
    {},
    clear,
  );
  await clear();
});

test.each([1000, 10_000])('growth: a script of %i lines', async (lines) => {
  await lab.write('/home/student/long', 'load file a=1\n'.repeat(lines));
  await cost(`--dump, ${lines} lines`, ['novaboot', '--dump', 'long']);
});

test.each([500, 5000])('growth: %i keys', async (count) => {
  const board = await lab.addBoard('');
  const keys = board.read('.ssh/authorized_keys');
  const input = Array.from(
    { length: count },
    (_, index) => `student${index},${randomKey()}\n`,
  ).join('');
  const shell = ['novaboot-shell', 'user', 'admin', 'admin'];
  const asAdmin = (command) => ({ user: board.name, env: { SSH_ORIGINAL_COMMAND: command } });
  await cost(`import-keys, ${count} keys`, shell, { ...asAdmin('import-keys'), input }, () =>
    board.write('.ssh/authorized_keys', keys),
  );
  await cost(`list-keys, ${count} keys`, shell, asAdmin('list-keys'));
  await board.sh('cd .ssh; tac authorized_keys >reversed; mv reversed authorized_keys');
  await cost(`Login with the last of ${count} keys`, ['ssh', board.as('alice'), 'get-config']);
});

test.each([1000, 100_000])("growth: a command's check of its key among %i", async (count) => {
  const board = await lab.addBoard('');
  const line = (name) => `restrict,pty,command="user ${name}",expiry-time="29990101Z" `;
  const others = Array.from({ length: count - 1 }, (_, n) => `${line(`s${n}`)}${randomKey()}\n`);
  const key = randomKey();
  await board.write('.ssh/authorized_keys', `${others.join('')}${line('alice')}${key}\n`);
  await board.write('login', `publickey ${key}\n`);
  // sshd's own search of the file would drown the difference, so only its variables are here.
  const login = `SSH_CONNECTION='127.0.0.1 1 127.0.0.1 22' SSH_USER_AUTH=${board.home}/login`;
  const microseconds = await board.sh(`export SSH_ORIGINAL_COMMAND=help
    took() {
      start=$(date +%s%N); env "$@" novaboot-shell -c 'user alice' >/dev/null
      echo $((($(date +%s%N) - start) / 1000))
    }
    for round in $(seq 41); do echo $(($(took ${login}) - $(took))); done`);
  const added = median(microseconds.trim().split('\n').map(Number)) / 1000;
  report(`A command's check of its key, ${count} keys`, `${figure(added)} ms more`);
});
