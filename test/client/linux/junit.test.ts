import fc from 'fast-check';
import { expect, test } from 'vitest';
import { junitXml } from '../../../client/report/junit-xml.ts';
import { readReport } from '../../lab/junit.ts';
import { project } from '../../lab/project.ts';
import { serialBoard } from '../../lab/serial-board.ts';

test('any text makes valid XML, and ordinary text is read back as it was', () => {
  const awkward = fc.constantFrom(
    ...'<>&"\'\0\x1b\r\n\t\x7f\ufffe\uffff',
    ']]>',
    '\ud800',
    '\udc00',
    '&#0;',
  );
  const unit = fc.oneof(awkward, fc.string({ unit: 'binary', maxLength: 1 }));
  const plain = 'a <b> & "c" ]]>\n\té 🙂';
  const cases = [plain, ...fc.sample(fc.string({ unit }), 300)].map((text) => ({
    classname: text,
    name: text,
    outcome: { kind: 'failure', message: text, details: text } as const,
    stdout: text,
  }));
  const report = readReport(junitXml([{ name: plain, cases }], new Date()));
  expect(report.cases).toHaveLength(301);
  expect(report.cases[0]).toMatchObject({ message: plain, details: plain, stdout: plain });
});

test('has a case for each step and each result, also when a command fails', async () => {
  const rig = await serialBoard(['dash', '-i'], { files: { x: '' } });
  const tap = String.raw`printf '1..3\nok 1 a\n# why \0\377\nnot ok 2 b\nok 3 c # SKIP no disk\n'`;
  const steps = ['--put=x', `--run=${tap}`, '--run=true', '--run=true', '--run=exit 3', '--run=id'];
  const client = await rig.run([...steps, '--get=x:y', '--junit=out/report.xml']);
  expect(client.status).toBe(7);
  const { verdicts, cases } = readReport(rig.bytes('out/report.xml'));
  expect(verdicts).toEqual([
    'novaboot: shell: passed',
    'novaboot: put x: passed',
    `novaboot: ${tap}: passed`,
    'novaboot: true: passed',
    'novaboot: true (2): passed',
    'novaboot: exit 3: failure',
    'novaboot: id: skipped',
    'novaboot: get x: passed',
    `${tap}: a: passed`,
    `${tap}: b: failure`,
    `${tap}: c: skipped`,
  ]);
  expect(cases[5].message).toBe('the command "exit 3" exited with status 3');
  expect(cases[9].details).toBe('# why \ufffd\n');

  const passing = await rig.run([`--run=${tap}`, '--no-strict']);
  expect([passing.status, passing.stderr]).toEqual([0, expect.stringContaining('not ok 2 b')]);
});

test.each([
  [
    'SIGTERM',
    ['novaboot: shell: passed', 'novaboot: echo begun; sleep 600: error'],
    'ended by SIGTERM',
  ],
  ['SIGKILL', ['novaboot: boot: error', 'novaboot: echo begun; sleep 600: skipped'], 'was killed'],
] as const)('%s leaves a report that says so', async (signal, expected, message) => {
  const rig = await serialBoard(['dash', '-i']);
  const client = await rig.start(['--run=echo begun; sleep 600', '--junit=r.xml']).sees('begun');
  client.kill(signal);
  await client.exited;
  const { verdicts, cases } = readReport(rig.bytes('r.xml'));
  expect(verdicts).toEqual(expected);
  expect(cases.find(({ verdict }) => verdict === 'error').message).toContain(message);
});

test('a lab fault is an error and a failed boot a failure; the console has results too', async () => {
  const build = project({ s: '' });
  const boot = async (...args: string[]) => {
    const { status } = await build.novaboot(['s', '--junit=r.xml', ...args]);
    return [status, ...readReport(build.read('r.xml')).verdicts];
  };
  expect(await boot('--remote-cmd=cat', '--reset-cmd=false', '--run=true')).toEqual([
    4,
    'novaboot: boot: error',
    'novaboot: true: skipped',
  ]);
  const printed = String.raw`ok 1 fi[    1.000000] not ok 1 kunit\nrst\nOops\n`;
  expect(await boot(`--remote-cmd=printf '${printed}'`, '--failon=Oops', '--exiton=never')).toEqual(
    [5, 'novaboot: boot: failure', 'kernel: kunit: failure', 'console: first: passed'],
  );
  expect(await build.refusal(['s', '--junit=s/r.xml'])).toContain('--junit: cannot write s/r.xml');
});
