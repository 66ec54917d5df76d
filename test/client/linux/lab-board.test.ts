// One boot through real sshd and U-Boot serves the recipes that need Linux, with both shells.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readReport } from '../../lab/junit.ts';
import { useLab } from '../../lab/lab.ts';
import { recipe } from '../../lab/recipes.ts';
import { addUbootBoard, installLinux } from '../../lab/uboot-board.ts';

const lab = useLab();
const OLD_SHELL = '/usr/local/bin/old-novaboot-shell';
const SELFTEST = `#!/bin/sh
echo "$1" >/tmp/trace.dat
printf '1..2\\nok 1 op'; echo '<2>a message' >/dev/kmsg; printf 'en\\nok 2 mmap # SKIP no MMU\\n'
`;
const RUN_KSELFTEST = `#!/bin/sh
printf 'TAP version 13\\n1..1\\n'; /selftest -v | sed 's/^/# /'; echo 'ok 1 selftests: mm: selftest'
`;

test('a lab board runs commands after a boot, in a hold, and behind the sh shell', async () => {
  const cwd = await installLinux(lab, 'armhf');
  const gdbServer = `echo gdbserver tcp:127.0.0.1:3333 | socat -t 30 - UNIX-CONNECT:monitor >&2`;
  const config = `${recipe('connect_gdb', '', 'holding.md')}\nconnect_gdb="${gdbServer}; $connect_gdb"\n`;
  const board = await addUbootBoard(lab, 'armhf', config);
  const me = board.as('alice');
  const sh = (script: string) => lab.run(['sh', '-c', script], { cwd });
  const write = async (name: string, content: string) => {
    await lab.write(`${cwd}/${name}`, content);
    await lab.box.sh('chmod 755 "$1"', [`${cwd}/${name}`]);
  };
  const script =
    'load vmlinuz console=ttyAMA0 quiet\nload initrd.gz\noverlay kselftest /kselftest\n';
  await write('linux', script);
  await write('selftest', SELFTEST);
  await write('kselftest/run_kselftest.sh', RUN_KSELFTEST);

  const [command, ...shown] = recipe('--put=selftest', me).split('\n');
  const first = await sh(command.slice('$ '.length));
  expect(first, lab.read(`${cwd}/console.txt`)).toMatchObject({
    status: 0,
    stdout: shown.join('\n'),
  });
  expect(lab.read(`${cwd}/console.txt`)).toMatch(/U-Boot.* is up.*\] a message/s);
  expect(lab.read(`${cwd}/trace.dat`)).toBe('-v\n');

  // The other recipes find the system up, where the page would boot it again.
  const unbooted = (words: string, page?: string) =>
    recipe(words, me, page).replace('novaboot linux', 'novaboot');
  const inHold = (inner: string) =>
    lab.run(['novaboot', `--ssh=${me}`, `--hold=${inner}`], { cwd });
  expect((await inHold(unbooted('run_kselftest'))).status).toBe(0);
  expect(readReport(lab.read(`${cwd}/report.xml`)).verdicts.slice(2)).toEqual([
    '/kselftest/run_kselftest.sh.selftests: mm: selftest: open: passed',
    '/kselftest/run_kselftest.sh.selftests: mm: selftest: mmap: skipped',
    '/kselftest/run_kselftest.sh: selftests: mm: selftest: passed',
  ]);
  const gdb = await lab.run(['sh', '-c', unbooted('--forward=1234', 'holding.md')], {
    cwd,
    input: 'x/i $pc\ndetach\n',
  });
  expect(gdb.stdout, gdb.stderr).toMatch(/=> 0x[\da-f]+:\t\w+.*detached/s);

  const mishaps = `
    novaboot --run='echo begun; sleep 600' >begun & until [ -s begun ]; do sleep 0.05; done; kill -9 $!
    novaboot --run='ps | grep -c "[s]leep 600"'; echo "after a kill: $?"
    novaboot --run='mkdir -p /small; mount -t tmpfs -o size=4k tmpfs /small; echo old >/small/file' \\
      --put=linux:/small/file --get=/small/file; echo "full: $?, $(cat file)"
    novaboot --run='ls -a1 /small; busybox umount /small'; rm begun`;
  const expected = {
    stdout: '0\nafter a kill: 7\nfull: 7, old\n.\n..\nfile\n',
    stderr: expect.stringMatching(/cannot put linux: .*No space left/),
  };
  expect(await inHold(mishaps)).toMatchObject(expected);

  await lab.write(OLD_SHELL, readFileSync(`${import.meta.dirname}/../../lab/old-shell.sh`), 'root');
  await lab.box.sh(`chmod 755 "$1"; sed -i "/^$2:/s|[^:]*$|$1|" /etc/passwd`, [
    OLD_SHELL,
    board.name,
  ]);
  const old = await inHold(
    'novaboot --put=selftest:/tmp/ --run="/tmp/selftest old" --get=/tmp/trace.dat',
  );
  expect(old, old.stderr).toMatchObject({ status: 0, stdout: shown.join('\n') });
  expect(lab.read(`${cwd}/trace.dat`)).toBe('old\n');
}, 300_000);
