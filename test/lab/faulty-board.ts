// A board that boots by itself and can be made to fail. Each boot is a real sh, with a version, a
// boot ID, taint flags and a kernel log of its own.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { appendFileSync, writeFileSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';
import { plainImage } from './kernels.ts';
import { startOnTerminal } from './program.ts';
import { project } from './project.ts';

const banner = (name: string) => `Linux version 6.1.0-${name} (me@here) (gcc 12) #1 SMP\n`;
export const BIOS = '\r\nSeaBIOS (version 1.16)\r\n';
export const PANIC = 'Kernel panic - not syncing: injected';
export const WARNING = 'WARNING: CPU: 0 PID: 61 at drivers/a.c:7 probe+0x1/0x2';
export const REBOOTING = 'rebooting now';
const OWN_FILES = {
  version: '/proc/version',
  uptime: '/proc/uptime',
  boot_id: '/proc/sys/kernel/random/boot_id',
  tainted: '/proc/sys/kernel/tainted',
  printk: '/proc/sys/kernel/printk',
  kmsg: '/dev/kmsg',
};
const START = [
  'cd "$1" && mount -t tmpfs none /sys/kernel && mount -t tmpfs none /dev/shm',
  ...Object.entries(OWN_FILES).map(([name, path]) => `mount --bind ${name} ${path}`),
  'PATH=$PWD:$PATH NAME=$2 exec sh -i',
].join(' && ');
const tell = (what: string) =>
  `#!/bin/sh\necho ${what} "$@" | socat -t 60 - UNIX-CONNECT:control\n`;

export async function faultyBoard(files: Record<string, string | Buffer> = {}) {
  const build = project({
    linux: 'load Image\n',
    Image: Buffer.concat([plainImage('ARM\x64'), Buffer.from(banner('ours'))]),
    dmesg: '#!/bin/sh\ncat log\n[ "$1" != -c ] || : >log\n',
    reboot: `#!/bin/sh\necho ${REBOOTING}\nexec order restart\n`,
    // `order WORD` has the board do what `orders` says, and returns when that is done.
    order: tell(''),
    ...files,
  });
  let [line, shell, uptime]: [Socket?, { kill(): void; stdin }?, number?] = [];
  let life = 0;
  let isOver = false;

  const board = {
    ...build,
    /** A console that breaks is a lab fault. */
    words: [
      'linux',
      '--remote-cmd=stty raw -echo; socat - UNIX-CONNECT:console; exit 1',
      '--reset-cmd=./order reset',
    ],
    boot: (...args: string[]) => build.novaboot([...board.words, ...args]),
    /** Gets all that the running system prints, and passes it on with `print`. */
    filter: (text: string) => board.print(text),
    onBoot: () => {},
    // A write after the end would destroy the socket, and socat would drop what it has not yet read.
    print: (text: string) => void (line?.writable && line.write(text, 'latin1')),
    /** What the kernel logs, and unless it is quiet, prints. */
    printk(text: string, { isQuiet = false, taint = 0 } = {}) {
      const stamped = `[${(uptime += 0.001).toFixed(6).padStart(12)}] ${text}`;
      appendFileSync(build.path('log'), `${stamped}\n`);
      appendFileSync(build.path('kmsg'), `4,1,${Math.round(uptime * 1e6)},-;${text}\n`);
      if (taint) writeFileSync(build.path('tainted'), `${taint}\n`);
      if (!isQuiet || build.read('printk') === '5\n') board.print(`${stamped}\r\n`);
    },
    freeze() {
      life++;
      shell?.kill();
      shell = undefined;
    },
    panic() {
      board.printk(PANIC);
      board.printk(`---[ end ${PANIC} ]---`);
      board.freeze();
    },
    breakConsole: () => void line?.end(),
    async start(name: string, firmware = BIOS) {
      board.freeze();
      const mine = life;
      const facts = { version: banner(name), uptime: '1.00 1.00\n', boot_id: `${randomUUID()}\n` };
      for (const [file, text] of Object.entries({
        ...facts,
        tainted: '0\n',
        printk: '4\n',
        log: '',
        kmsg: '',
      }))
        writeFileSync(build.path(file), text);
      uptime = -0.001;
      board.print(firmware);
      board.printk(banner(name).trim(), { isQuiet: !firmware });
      board.onBoot();
      const sh = await startOnTerminal([
        'unshare',
        '-m',
        'sh',
        '-c',
        START,
        'sh',
        build.folder,
        name,
      ]);
      onTestFinished(() => sh.kill());
      if (mine !== life) return sh.kill();
      shell = sh;
      sh.streams.stdout.on(
        'data',
        (bytes) => mine === life && board.filter(bytes.toString('latin1')),
      );
    },
    orders: {
      reset: () => void board.start('ours'),
      restart: () => {
        board.printk('reboot: Restarting system');
        void board.start('ours');
      },
      panic: () => board.panic(),
      warn: (how) => board.printk(WARNING, { isQuiet: how === 'quietly', taint: 512 }),
    } as Record<string, (...words: string[]) => unknown>,
  };

  const servers = {
    console: createServer((socket) => {
      line = socket.on('error', () => {}).on('data', (keys) => shell?.stdin.write(keys));
    }),
    control: createServer({ allowHalfOpen: true }, (socket) =>
      socket
        .on('error', () => {})
        .on('data', async (bytes) => {
          const [order, ...words] = String(bytes).trim().split(' ');
          // The client's console command may still be starting.
          while (!line?.writable) await once(servers.console, 'connection');
          // An order may outlive its test, whose folder is gone by then.
          if (!isOver) await board.orders[order](...words);
          socket.end();
        }),
    ),
  };
  for (const [name, server] of Object.entries(servers)) {
    await once(server.listen(build.path(name)), 'listening');
    onTestFinished(() => void server.close());
  }
  onTestFinished(() => void (isOver = true));
  return board;
}
