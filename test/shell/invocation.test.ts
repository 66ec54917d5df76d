import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { COMMANDS } from '../../shell/commands/table.ts';
import { localShell } from '../lab/local-shell.ts';
import { scratchFolder } from '../lab/program.ts';

describe('invocation', () => {
  test.each([[['-c', ' reset ']], [['reset']]])('takes the command as %j', async (args) => {
    const { stdout, status } = await localShell(`reset_cmd='echo "[$NB_USER]"'`).run(args);
    expect({ stdout, status }).toEqual({ stdout: '[]\n', status: 0 });
  });

  test('a login runs default_cmd if it is set, and console never does', async () => {
    const plain = localShell("console_cmd='echo console'");
    const withDefault = localShell("console_cmd='echo console'; default_cmd='echo for $NB_USER'");
    expect((await plain.run([])).stdout).toBe('novaboot-shell: Connected\nconsole\n');
    expect((await withDefault.run(['-c', 'user bob'])).stdout).toBe(
      'novaboot-shell: Connected\nfor bob\n',
    );
    expect((await withDefault.runAs('bob', 'console')).stdout).toBe(
      'novaboot-shell: Connected\nconsole\n',
    );
  });

  test('commands run in the folder that the shell was started in, and give their status', async () => {
    const cwd = scratchFolder();
    const shell = localShell("reset_cmd='pwd; exit 7'; console_cmd='pwd; exit 9'");
    expect(await shell.run(['reset'], { cwd })).toMatchObject({
      stdout: `${cwd}\n`,
      stderr: 'novaboot-shell: reset_cmd exited with status 7\n',
      status: 7,
    });
    expect(await shell.run(['console'], { cwd })).toMatchObject({
      stdout: `novaboot-shell: Connected\n${cwd}\n`,
      stderr: 'novaboot-shell: console_cmd exited with status 9\n',
      status: 9,
    });
  });

  test.each(['console', 'reset', 'on', 'off'])(
    '%s names its variable when that is unset',
    async (name) => {
      const { stdout, stderr, status } = await localShell('').run([name]);
      expect({ stdout, status }).toEqual({ stdout: '', status: 1 });
      expect(stderr).toMatch(new RegExp(`^novaboot-shell: ${name}_cmd is not set in .*\n$`));
    },
  );

  test('console powers on after its greeting, and not past a failure', async () => {
    const shell = localShell("on_cmd='echo on; test ! -e broken'; console_cmd='echo console'");
    expect((await shell.run(['console'])).stdout).toBe('novaboot-shell: Connected\non\nconsole\n');
    writeFileSync(join(shell.home, 'broken'), '');
    expect(await shell.run(['console'])).toMatchObject({
      stdout: 'novaboot-shell: Connected\non\n',
      stderr: 'novaboot-shell: on_cmd exited with status 1\n',
    });
  });

  test('help lists admin commands to admins only', async () => {
    const shell = localShell('');
    const user = (await shell.runAs('bob', 'help')).stdout;
    const admin = (await shell.runAs('root admin', 'help')).stdout;
    expect(user).toMatch(/^Target commands:\n/);
    for (const [name, { who, isInternal, account }] of Object.entries(COMMANDS)) {
      const isShown = !isInternal && account !== 'lab';
      expect(admin.includes(`\n  ${name} `), name).toBe(isShown);
      expect(user.includes(`\n  ${name} `), name).toBe(isShown && who === 'everyone');
    }
  });

  test('each command has its own help, and runs nothing for it', async () => {
    const shell = localShell('reset_cmd="echo was reset"');
    const helpOf = async (words: string) => (await shell.runAs('bob', words)).stdout;
    expect(await helpOf('help reserve')).toMatch(/^usage: reserve USER.*\n\n.*\n.*admins only.\n$/);
    expect(await helpOf('reset --help')).toBe('usage: reset\n\nReset the board.\n');
    expect((await shell.run(['--help'])).stdout).toBe(await helpOf('help'));
    expect((await shell.runAs('bob', 'help me')).stderr).toContain('there is no command me');
  });

  test('an admin gets a shell even while the configuration is broken', async () => {
    const env = { SSH_ORIGINAL_COMMAND: 'shell' };
    const result = await localShell('if').run(['user', 'a', 'admin'], {
      env,
      input: 'echo $NB_USER; exit 4',
    });
    expect(result).toMatchObject({ stdout: expect.stringMatching(/ssh -t.*\na\n$/), status: 4 });
  });

  test('an overlong command is refused', async () => {
    const { stderr, status } = await localShell('').runAs('bob', `help ${'x'.repeat(9000)}`);
    expect([stderr, status]).toEqual([
      'novaboot-shell: the command is too long; the limit is 8192 characters\n',
      1,
    ]);
  });
});

describe('~/.novaboot-shell', () => {
  const CONFIG = `# Schalter
press() { printf '[%s]' "$@"; }
case $NB_USER in
  bob) reset_cmd='press "two  spaces" \\* $(echo made)' ;;
esac
target_config='--uboot==> 
--uboot-init=setenv a 1; dhcp'
`;
  const utf16 = Buffer.from(`\ufeff${CONFIG}`, 'utf16le');

  test.each([
    ['as it is', CONFIG],
    ['with CRLF', CONFIG.replaceAll('\n', '\r\n')],
    ['with a BOM', `\ufeff${CONFIG}`],
    ['in UTF-16', utf16],
    ['in big-endian UTF-16', Buffer.from(utf16).swap16()],
    ['with a legacy code page in a comment', Buffer.from(`# \xe4\n${CONFIG}`, 'latin1')],
    ['without a final newline', CONFIG.trimEnd()],
    ['with set -eu', `set -eu\n${CONFIG}`],
    ['when it prints, reads, and ends in a false test', `echo hello; cat\n${CONFIG}false\n`],
  ])('is run by sh %s', async (_, config) => {
    const shell = localShell(config);
    expect((await shell.runAs('bob', 'reset')).stdout).toBe('[two  spaces][*][made]');
    expect((await shell.runAs('bob', 'get-config')).stdout).toBe(
      '--uboot==> \n--uboot-init=setenv a 1; dhcp',
    );
  });

  test('get-config keeps every byte', async () => {
    const shell = localShell(Buffer.from("target_config='\n \xff\\n%s\t\n\n'", 'latin1'));
    expect((await shell.run(['get-config'])).stdout).toBe('\n \xff\\n%s\t\n\n');
  });

  test('NOVABOOT_SHELL_CONFIG names another file', async () => {
    const shell = localShell("target_config='usual'");
    writeFileSync(join(shell.home, 'other'), "target_config='other'");
    const env = { NOVABOOT_SHELL_CONFIG: 'other' };
    expect((await shell.run(['get-config'], { env })).stdout).toBe('other');
  });

  test.each([
    ['\n\nif then', /\.novaboot-shell:3: Syntax error/],
    ['\r\n\r\nif then', /\.novaboot-shell:3: Syntax error/],
    ['echo "not today" >&2; exit 3', /\.novaboot-shell: not today/],
    ['idle_timeout=soon', /idle_timeout=soon is not understood; write seconds, or 15m/],
    ['upload_limit=lots', /upload_limit=lots is not understood/],
    ['watch=everybody', /watch=everybody is not understood/],
  ])('a mistake gets one line: %j', async (config, message) => {
    const { stderr, status } = await localShell(`${config}\nreset_cmd=true`).run(['reset']);
    expect(stderr).toMatch(message);
    expect(stderr.split('\n')).toHaveLength(2);
    expect(status).not.toBe(0);
  });

  test('run_novaboot passes target_config, then its own arguments, with commands that are functions', async () => {
    const shell = localShell(`
      [ -e serial ] || mkfifo serial
      line() { cat <>serial; }
      press() { echo "booted for $NB_USER" >serial; }
      console_cmd=line reset_cmd=press uploads=shared
      target_config='--grub2=first.cfg
--append=from config'
      default_cmd='run_novaboot ./script --append="from call" --exiton="for bob"'`);
    writeFileSync(join(shell.home, 'script'), 'load kernel\n');
    writeFileSync(join(shell.home, 'kernel'), 'K');
    const result = await shell.start(['user', 'bob']).exited;
    expect(result).toMatchObject({ status: 0, stdout: expect.stringContaining('booted for bob') });
    expect(readFileSync(join(shell.home, 'tftproot/first.cfg'), 'utf8')).toContain(
      'kernel from config from call',
    );
    expect(existsSync(join(shell.home, 'tftproot/kernel'))).toBe(true);
  });
});
