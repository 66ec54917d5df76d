import { once } from 'node:events';
import { expect, test } from 'vitest';
import { addBoards, useBenchLab } from './contenders.ts';
import { compare, mapValues, median, milliseconds, succeeds } from './measure.ts';

const lab = useBenchLab();
let scripts = 0;

/** For each contender, the ssh words that reach a board which behaves as `script` does. */
async function consoles(script: string) {
  const path = `/srv/board${++scripts}`;
  await lab.write(path, `#!/bin/sh\n[ ! -t 0 ] || stty raw -echo\n${script}\n`, 'root');
  const ser2net = `connection: &board\n  accepter: unix,${path}.socket\n  connector: stdio,${path}\n  options:\n    chardelay: false\n    dev-to-net-bufsize: 65536\n    kickolduser: true\n`;
  await lab.write(`${path}.yaml`, ser2net, 'root');
  await lab.box.sh('chmod 755 "$1"', [path]);
  lab.box.start(['ser2net', '-n', '-c', `${path}.yaml`]);
  await expect.poll(() => lab.exists(`${path}.socket`)).toBe(true);
  await lab.box.sh('chmod 666 "$1.socket"', [path]);

  const boards = await addBoards(lab, `console_cmd=${path}`);
  const ssh = (board, command) => ['ssh', '-tt', '-q', board.as('alice'), command];
  return {
    ...mapValues(boards, (board, name) => ssh(board, name === 'floor' ? path : 'console')),
    // It has no login of its own, so it is reached through the same sshd.
    ser2net: ssh(boards.floor, `exec socat -b65536 -,rawer UNIX-CONNECT:${path}.socket`),
  };
}

test('first byte', async () => {
  const connect = (command) => async () => {
    const user = lab.start(command);
    const time = await milliseconds(() => user.sees('READY'));
    user.type('q');
    await user.exited;
    return time;
  };
  const commands = await consoles('echo READY; exec head -c 1');
  await compare(
    "ssh BOARD console, to the board's first byte",
    'ms',
    51,
    mapValues(commands, connect),
  );
});

test('key echo', async () => {
  const echo = (command) => async () => {
    const user = await lab.start(command).sees('READY\n');
    const times = [];
    while (times.length < 200) {
      user.type('k');
      times.push(await milliseconds(() => once(user.streams.stdout, 'data')));
    }
    user.kill();
    return median(times);
  };
  await compare('Key echo', 'ms', 5, mapValues(await consoles('echo READY; exec cat'), echo));
});

test('throughput', async () => {
  const bytes = 100_000_000;
  // The clock runs from the first byte to the last, and the count shows that none was lost.
  const count = `"$@" | { until [ "$line" = READY ]; do read -r line; done; date +%s%N; head -c ${bytes} | wc -c; date +%s%N; echo done; }`;
  const flood = (command) => async () => {
    const user = await lab.start(['sh', '-c', count, 'sh', ...command]).sees('done');
    const [start, received, end] = user.stdout.split('\n').map(Number);
    expect(received).toBe(bytes);
    user.type('q');
    await succeeds(user.exited);
    return (bytes * 1000) / (end - start);
  };
  const commands = await consoles(`echo READY; head -c ${bytes} /dev/zero; exec head -c 1`);
  await compare('Console throughput, logging on', 'MB/s', 3, mapValues(commands, flood));
});
