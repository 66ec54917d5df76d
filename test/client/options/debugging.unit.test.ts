import { expect, test } from 'vitest';
import { debug, enableDebug } from '../../../text/debug.ts';
import { project } from '../../lab/project.ts';

test.each([
  ['--debug', ['--debug'], {}],
  ['NOVABOOT_DEBUG=1', [], { NOVABOOT_DEBUG: '1' }],
])('%s traces commands and phases, with no password', async (_, flags, env) => {
  const { novaboot } = project({ s: 'run : hunter2 s3cr:et from-env\n' });
  const passwords = ['--amt=admin:hunter2@localhost', '--login=root:s3cr:et'];
  const { stderr, status } = await novaboot(['s', '--gen-only', ...passwords, ...flags], {
    env: { ...env, BOARD_PASSWORD: 'from-env' },
  });
  expect(status, stderr).toBe(0);
  expect(stderr).toMatch(/^novaboot: debug: [\d.]+ run: \/bin\/sh -c : (\[hidden\] ?){3}$/m);
  expect(stderr).toMatch(/^novaboot: debug: [\d.]+ phase build: \d+ ms$/m);
});

test('a secret that is a common word leaves the rest of the trace alone', async () => {
  const env = { MY_TOKEN_LIMIT: '0', NOVABOOT_PASSWORD: 'build' };
  const { stderr } = await project().novaboot(['/dev/null', '--gen-only', '--debug'], { env });
  expect(stderr).toMatch(/phase build: \d+ ms$[^]* exit 0$/m);
});

test.each(['--login=root:hunter2', '--uboot-pass hunter2', '--expect=word: --send=hunter2'])(
  '%s leaves the list of processes',
  async (words) => {
    const { output } = project({ s: 'run ps -o args= -p $PPID\n' });
    expect(await output(['s', '--gen-only', ...words.split(' ')])).toBe('novaboot\n');
  },
);

test('a bug shows its stack trace only when debugging', async () => {
  const { novaboot } = project({ 'bug.cjs': 'process.stdout.write = () => null.field;' });
  const env = { NODE_OPTIONS: '--require ./bug.cjs', NOVABOOT_DEBUG: '0' };
  const plain = await novaboot(['--version'], { env });
  expect(plain.stderr).toMatch(/^novaboot: .*null.*\nnovaboot: this is a bug.*--debug.*\n$/);
  expect(plain.status).toBe(1);
  expect((await novaboot(['--version', '--debug'], { env })).stderr).toMatch(/at printInformation/);
});

test.each([
  ['curl http://admin:p@ss@pdu/on', 'curl http://admin:[hidden]@pdu/on'],
  ['curl -s -u admin:pw pdu', 'curl -s -u [hidden] pdu'],
  ["ipmitool -H bmc -P 'p w' sol activate", 'ipmitool -H bmc -P [hidden] sol activate'],
  ['sshpass -ppw ssh pdu', 'sshpass -p[hidden] ssh pdu'],
  ['PDU_PASSWORD=pw pdu --password pw', 'PDU_PASSWORD=[hidden] pdu --password [hidden]'],
  ['novaboot --login=root:pw --run=id', 'novaboot --login=root:[hidden] --run=id'],
  ['rsync -P -u host:a b', 'rsync -P -u host:a b'],
])("a password in the user's own command is hidden: %s", (command, shown) => {
  const lines = [];
  enableDebug((line) => lines.push(line));
  debug(command);
  expect(lines).toEqual([shown]);
});
