import { readFileSync } from 'node:fs';
import { test } from 'vitest';
import { addBoards, CLIENTS, useBenchLab } from './contenders.ts';
import { compare, figure, mapValues, median, milliseconds, report, succeeds } from './measure.ts';

const lab = useBenchLab();

const FLOOR = `set -e; ssh='ssh -S /tmp/floor'
$ssh -M -f -N "$0"
rsync -RL --chmod=ugo=rwX -e "$ssh" kernel "$0:"
$ssh "$0" true
$ssh -q -O exit "$0"`;

async function compareCycles(row: string, host: string, megabytes: number, rounds: number) {
  const boards = await addBoards(lab, "console_cmd=cat reset_cmd=true target_config=''");
  await lab.write('/home/student/script', 'load kernel\n');
  const cycle = (board, name) => async () => {
    // Every byte is new, as in a compressed kernel, and the last one is still on the server.
    await lab.box.sh(`head -c ${megabytes}M /dev/urandom >kernel`, [], { user: 'student' });
    const command =
      name === 'floor'
        ? ['sh', '-c', FLOOR, board.as(host)]
        : [CLIENTS[name], `--ssh=${board.as(host)}`, 'script'];
    return milliseconds(() => succeeds(lab.run(command, { env: { XDG_RUNTIME_DIR: '/tmp' } })));
  };
  await compare(row, 'ms', rounds, mapValues(boards, cycle));
  await lab.box.sh('rm -rf /home/*/kernel /home/*/tftproot');
}

test('cycle, local', () => compareCycles('Cycle, 8 MB', 'alice', 8, 31));

test('cycle, far', async () => {
  await lab.write('/srv/relay.mjs', readFileSync(`${import.meta.dirname}/delay-relay.js`), 'root');
  await lab.start(['node', '/srv/relay.mjs', '2250', '25']).sees('listening');
  await lab.box.sh('printf "Host bob\\n  Port 2250\\n" >>.ssh/config', [], { user: 'student' });
  await compareCycles('Cycle, 8 MB, 50 ms round trip', 'bob', 8, 11);
});

test('large images', async () => {
  await compareCycles('Cycle, 80 MB', 'alice', 80, 3);
  await compareCycles('Cycle, 800 MB', 'alice', 800, 3);
});

test('dump', async () => {
  for (const lines of [3, 1000, 10_000]) {
    await lab.write(
      '/home/student/dumped',
      Array.from({ length: lines }, (_, line) => `load file${line} a=1\n`).join(''),
    );
    const dump = (client) => () =>
      milliseconds(() => succeeds(lab.run([client, '--dump', 'dumped'])));
    await compare(`--dump, ${lines} lines`, 'ms', 15, mapValues(CLIENTS, dump));
  }
});

test("Node's own start", async () => {
  await lab.write('/home/student/empty.cjs', '');
  const times = [];
  while (times.length < 21) {
    const [withNode, without] = [['node', 'empty.cjs'], ['true']].map(
      (command) => () => milliseconds(() => succeeds(lab.run(command))),
    );
    times.push((await withNode()) - (await without()));
  }
  report('Starting Node with an empty program', `${figure(median(times))} ms`);
});
