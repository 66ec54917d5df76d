// The course guide's grading, under real systemd and sshd, with real U-Boot and real programs.
import { appendFileSync, mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { buildProgram } from '../lab/bare-program.ts';
import { Container, FIRST_BOOT_MS } from '../lab/container.ts';
import { readReport } from '../lab/junit.ts';
import { SWITCH_UNIT } from '../lab/powered-board.ts';
import { recipe } from '../lab/recipes.ts';

const MAKE_LAB = `
cat >qemu.sh; systemctl --global enable ${SWITCH_UNIT}
adduser-novaboot --lab --key .ssh/id_ed25519.pub --admin-id teacher lab
for board in arm1 arm2 arm3; do adduser-novaboot --in-lab=lab --config qemu.sh $board; done
ssh-keygen -q -t ed25519 -N '' -f alice; ssh lab@localhost add-key alice <alice.pub`;

let server: Container;
beforeAll(async () => {
  server = await Container.boot('trixie');
  await server.installDeb();
  await server.sh(MAKE_LAB, [], recipe("console_cmd='qemu", '', 'course.md'));
}, FIRST_BOOT_MS);
afterAll(() => server?.destroy());

test('30 submissions get their own grades, though a board breaks and a student arrives', async () => {
  const passes = buildProgram();
  const kinds: Record<string, [content: Buffer | string, status: number]> = {
    fails: [buildProgram({ prints: 'FAILED\r\n' }), 5],
    hangs: [buildProgram({ prints: 'wait\r\n', then: 'hangs' }), 6],
    boasts: [buildProgram({ then: 'repeats' }), 0],
    returns: [buildProgram({ prints: '', then: 3 }), 5],
    crashes: [buildProgram({ prints: '', then: 'crashes' }), 5],
    empty: ['', 2],
    script: ['run touch /root/ran\nEXITON=U-Boot\n', 2],
    cut: [passes.subarray(0, 80), 2],
  };
  const odd = [...Object.values(kinds), kinds.fails, kinds.boasts, kinds.returns];
  const submissions = Array.from({ length: 30 }, (_, index) => {
    const [content, status] = (index % 2 === 1 && odd.shift()) || [passes, 0];
    const folder = `submissions/s${index + 10}`;
    mkdirSync(server.path(`/root/${folder}`), { recursive: true });
    writeFileSync(server.path(`/root/${folder}/app.elf`), content);
    // As from an archive: one name, one size and one time.
    utimesSync(server.path(`/root/${folder}/app.elf`), 0, 0);
    return { name: `${folder}/app.elf`, status: String(status) };
  });

  writeFileSync(server.path('/root/app.elf'), buildProgram({ prints: "the teacher's own\r\n" }));
  await server.sh('scp app.elf lab@localhost:');

  const command = recipe('--each', 'lab@localhost', 'course.md').match(/^you\$ ((.*\\\n)*.*)/)[1];
  const batch = server.start(['sh', '-c', `exec ${command} --exiton-timeout=15`]);
  await batch.sees('s14/app.elf: passed');
  appendFileSync(server.path('/home/arm2/.novaboot-shell'), "console_cmd='cat /dev/ttyUSB9'\n");
  await server.sh('pkill -KILL -u arm2 qemu-system || true');
  const student = await server.run([
    'sh',
    '-c',
    `ssh -i alice lab@localhost boot - --exiton=PASSED <${submissions[0].name}`,
  ]);
  expect(student.status, student.output).toBe(0);

  const { status, stdout, output } = await batch.exited;
  const rows = parse(server.read('/root/out/results.csv'), { columns: true });
  expect(rows, output).toMatchObject(submissions);
  expect(status).toBe(5);
  expect(stdout.match(/^submissions\S+ +passed/gm)).toHaveLength(21);
  const { cases } = readReport(server.read('/root/out/junit.xml'));
  expect(cases.filter(({ verdict }) => verdict === 'passed')).toHaveLength(21);
  await server.sh('test ! -e ran');

  const turns = JSON.parse(await server.sh('ssh lab@localhost turns --json'));
  const labels = new Map(turns.map(({ id, label }) => [id, label]));
  const booted = rows.filter(({ turn }) => turn);
  expect(booted.map(({ turn }) => labels.get(turn))).toEqual(booted.map(({ name }) => name));
  expect(new Set(turns.map(({ board }) => board)).size).toBe(3);
  expect(turns.some(({ board, fault }) => board === 'arm2' && fault)).toBe(true);
  // She has passed the grader.
  expect(turns.at(-1).user).toBe('teacher');

  await server.sh(`ssh lab@localhost boot app.elf --exiton=own
    cp submissions/s10/app.elf 'a$x.elf'; novaboot 'a$x.elf' --ssh=lab@localhost --exiton=PASSED`);
}, 600_000);
