import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { allPids, liveProcess } from '../../../../process/proc.ts';
import { Amt } from '../../../lab/amt.ts';
import { pcProject } from '../../../lab/pc.ts';
import { cleanEnv } from '../../../lab/program.ts';
import { project } from '../../../lab/project.ts';

function commandLines() {
  return allPids().map((pid) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, 'utf8');
    } catch {
      return '';
    }
  });
}

const optionFor = (amt: Amt) => `--amt=${amt.user}:${amt.password}@${amt.host}:${amt.port}`;

test('resets, and talks through amtterm, with the password in no message or process list', async () => {
  const amt = Object.assign(await Amt.start(), { user: 'lab', password: `p@:${process.pid} $x` });
  const client = pcProject({ s: '' }).start(['s', optionFor(amt), '--debug']);
  await client.sees('power state 10');
  expect(commandLines().filter((line) => line.includes(amt.password))).toEqual([]);
  client.type('root');
  await expect.poll(() => amt.typed).toBe('root');
  amt.print('bye\n');
  await client.sees('bye');
  client.stdin.end();
  expect(await client.exited).toMatchObject({ status: 0, stdout: 'power state 10\r\nbye\n' });
  expect(client.stderr).toContain('amtterm -u lab');
  expect(client.stderr).not.toContain(amt.password);
  expect(amt.requests).toEqual([10]);
});

test('switches on a machine that refuses a reset', async () => {
  const amt = Object.assign(await Amt.start(), { refuses: [10] });
  const client = await pcProject({ s: '' }).run(['s', optionFor(amt), '--exiton=power state 2']);
  expect(client.status, client.stderr).toBe(0);
  expect(amt.requests).toEqual([10, 2]);
});

test.each([
  ['--on', 2],
  ['--off', 8],
])('%s takes the password from AMT_PASSWORD', async (option, state) => {
  const amt = await Amt.start();
  const env = { AMT_PASSWORD: amt.password };
  const client = await pcProject().run([`--amt=${amt.host}`, option], { env });
  expect(client).toMatchObject({ status: 0, stderr: '' });
  expect(amt.requests).toEqual([state]);
});

test.each([
  ['a wrong password for power', '--on', { password: 'other' }, 'password of admin was refused'],
  ['a wrong password for the console', 's', { password: 'other' }, 'authentication failed'],
  ['a refusal', 's', { refuses: [2, 10] }, 'refused reset (ReturnValue 2) and on (ReturnValue 2)'],
])('%s fails in one line', async (_, argument, change, message) => {
  const amt = await Amt.start();
  const [option, password] = [optionFor(amt), amt.password];
  Object.assign(amt, change);
  const client = await pcProject({ s: '' }).run([argument, option]);
  expect(client.stderr).toMatch(/^novaboot: AMT at .*\n$/);
  expect(client.stderr).toContain(message);
  expect(client.stderr).not.toContain(password);
  expect(client.status).toBe(4);
});

test('a console that breaks fails the run, though amtterm exits with 0', async () => {
  const amt = await Amt.start();
  const client = await pcProject({ s: '' })
    .start(['s', optionFor(amt)])
    .sees('power state');
  amt.console.end();
  expect(await client.exited).toMatchObject({ status: 4, stderr: expect.stringContaining('EOF') });
});

test.each([
  ['--amt=pc', 'no AMT password for pc; set AMT_PASSWORD'],
  ['--amt=admin:secret', '--amt needs a host, as HOST or HOST:PORT'],
])('%s is refused', async (option, message) => {
  const client = await pcProject().run([option, '--on']);
  expect(client).toMatchObject({ status: 2, stderr: `novaboot: ${message}\n` });
});

test('--ider offers the image through amtider until the run ends', async () => {
  const amt = await Amt.start();
  // Debian 12 has no amtider.
  const amtider = `#!/bin/sh
printf '%s\\n' $$ "$AMT_PASSWORD" "$@" >"$0.log"
echo 'amtider: INIT_IDER -> RUN_IDER (IDE redirect active)' >&2
exec sleep 999`;
  const build = pcProject({ s: 'load mb\n', 'bin/amtider': amtider });
  chmodSync(build.path('bin/amtider'), 0o755);
  const env = { PATH: `${build.path('bin')}:${cleanEnv.PATH}` };
  const client = await build.run(['s', optionFor(amt), '--ider', '--exiton=power state'], { env });
  expect(client.status, client.stderr).toBe(0);
  const [pid, ...seen] = readFileSync(build.path('bin/amtider.log'), 'utf8').trim().split('\n');
  const iso = build.path('s.iso');
  expect(seen).toEqual([amt.password, '-c', '-u', 'admin', `${amt.host}:${amt.port}`, iso]);
  expect(readFileSync(iso).includes('CD001')).toBe(true);
  expect(liveProcess(Number(pid))).toBeUndefined();
});

test('--ider fails the run when the image is lost', async () => {
  const amt = await Amt.start();
  const amtider = '#!/bin/sh\necho RUN_IDER >&2; sleep 0.2; echo ERROR: session closed >&2';
  const build = pcProject({ s: 'load mb\n', 'bin/amtider': amtider });
  chmodSync(build.path('bin/amtider'), 0o755);
  const env = { PATH: `${build.path('bin')}:${cleanEnv.PATH}` };
  const client = await build.run(['s', optionFor(amt), '--ider', '--exiton=never'], { env });
  expect([client.status, client.stderr]).toEqual([4, expect.stringMatching(/--ider: .*closed/)]);
});

describe('an AMT that answers only over TLS', () => {
  /** Stands in for release 1.8, which Debian 12 lacks. It shows how it was called. */
  const amtterm = `#!/bin/sh
[ "$1" = -h ] && exec echo '   -P            no TLS'
echo 'amtterm: INIT_SOL -> RUN_SOL' >&2
echo "called with $*."
exec cat`;

  async function run(args: string[], tools = {}) {
    const amt = await Amt.start({ usesTls: true });
    const build = project({ s: '', ...tools });
    const PATH = `${build.folder}:${cleanEnv.PATH}`;
    const env = { AMT_PASSWORD: amt.password, PATH, XDG_STATE_HOME: build.folder };
    const words = args.map((word) => word.replace('HOST', amt.host));
    const again = () => build.novaboot(words, { env });
    return { amt, build, again, client: await again() };
  }

  test.each(['--on', 's'])('is named as the likely cause when %s cannot connect', async (word) => {
    const { amt, client } = await run([word, '--amt=HOST']);
    expect(client.stderr).toContain(`answer only over TLS, for which use ${amt.host}:16995\n`);
    expect(client.status).toBe(4);
  });

  test('is reset, and reached by amtterm 1.8, at port 16995', async () => {
    const { amt, client } = await run(['s', '--amt=HOST:16995', '--no-interaction'], { amtterm });
    expect(client.status, client.stderr).toBe(0);
    expect(amt.requests).toEqual([10]);
  });

  test.each([
    ['16995', 'called with -u admin'],
    ['16994', 'called with -P -u admin'],
  ])('at port %s, amtterm 1.8 is %s', async (port, text) => {
    const args = ['s', `--amt=HOST:${port}`, '--no-reset', `--exiton=${port}.`];
    expect((await run(args, { amtterm })).client.stdout).toContain(text);
  });

  test.each(['--on', 's'])('must keep its certificate for %s', async (word) => {
    const args = [word, '--amt=HOST:16995', '--no-interaction'];
    const { amt, build, again, client } = await run(args, { amtterm });
    expect(client.stderr).toContain('remembering the certificate');
    expect(await again()).toMatchObject({ status: 0, stderr: '' });
    writeFileSync(build.path(`novaboot/amt/${amt.host}`), 'AA:BB\n');
    const refused = await again();
    expect(refused.stderr).toMatch(/another certificate than before.* remove \//);
    expect([refused.status, refused.stdout, amt.requests.length]).toEqual([4, '', 2]);
  });

  test("is refused with Debian 12's amtterm", async () => {
    const { client } = await run(['s', '--amt=HOST:16995']);
    expect(client).toMatchObject({ status: 1, stderr: expect.stringContaining('amtterm 1.8') });
  });
});
