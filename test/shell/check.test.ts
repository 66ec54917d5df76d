import { chmodSync, existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packageRoot } from '../../process/installation.ts';
import { KeyAccount, newKey } from '../lab/key-account.ts';

const SOUND = `console_cmd=cat\nreset_cmd=true\ntarget_config=--uboot\n`;

async function check(config, account = new KeyAccount()) {
  writeFileSync(join(account.home, '.novaboot-shell'), config);
  const { status, stdout } = await account.run('check');
  // sshd and systemd are this machine's here. The container's tests cover those lines.
  const lines = stdout
    .split('\n')
    .filter((line) => line && !/^\S+ +(sshd|power|groups) /.test(line));
  return { status, lines, faults: lines.filter((line) => line.startsWith('FAIL')).join('\n') };
}

test('prints a line for each subject, and runs no command', async () => {
  const account = new KeyAccount();
  mkdirSync(join(account.home, 'tftproot'));
  const config = `
    tool=touch handover=reset
    relay() { touch ran; }
    console_cmd='exec picocom -qn "$(touch ran)"'
    reset_cmd='relay 1 && A=b $tool ran \`touch ran\` >ran 2>&1; for x in a b; do relay; done'
    on_cmd='case $NB_USER in a|b) relay ;; *) if true; then "/bin/$tool" ran; fi ;; esac'
    off_cmd='echo "a; b" | (relay) # comment'
    default_cmd='run_novaboot ./default_boot-"$NB_USER" --interactive'
    target_config='--uboot\n--uboot-init=setenv a 1; dhcp\n--prefix=/tftproot/'`;
  const { lines } = await check(config, account);
  expect(lines.map((line) => line.split(/ +/, 2).join(' '))).toEqual(
    'configuration console_cmd reset_cmd on_cmd off_cmd default_cmd handover target_config tftproot keys'
      .split(' ')
      .map((subject) => `ok ${subject}`),
  );
  expect(lines[1]).toMatch(/to see that it stays up: ssh -t \S+ console$/);
  expect(existsSync(join(account.home, 'ran'))).toBe(false);
});

test.each([
  ['if true; then', /configuration +\S+\.novaboot-shell:\d+: Syntax error/],
  ['on_cmd = true', /configuration +\S+\.novaboot-shell:4: on_cmd: not found; write NAME=/],
  ['max_session=soon', /configuration .*max_session=soon is not understood/],
  ['console_cmd=', /console_cmd +not set/],
  ["reset_cmd='true && no-such-relay 1'", /reset_cmd +cannot run no-such-relay; install it/],
  ['on_cmd=/etc/passwd', /on_cmd +cannot run \/etc\/passwd/],
  [`off_cmd='echo "'`, /off_cmd +Syntax error/],
  ['target_config=--remote-cmd=id', /target_config +a client would refuse it .*remote-cmd/],
  ['target_config=--extlinux', /target_config +a client would refuse it .*extlinux/],
  ['handover=reset reset_cmd= off_cmd=true', /handover +nothing can reset the board/],
  ["target_config='--uboot\n  --prefix=/x'", /target_config +--prefix=\/x is indented/],
  ["console_cmd='timeout 1h /usr/bin/tio /dev/null'", /tio's menu .*only admins.*use picocom/],
  ["default_cmd='run_novaboot ~/tftproot/boot'", /default_cmd +run_novaboot refuses/],
  ['health_cmd=no-such-check', /health_cmd +cannot run no-such-check/],
])('fails for %j', async (lines, fault) => {
  const { status, faults } = await check(`${SOUND}${lines}\n`);
  expect(faults).toMatch(fault);
  expect(faults).not.toContain('\n');
  expect(status).toBe(1);
});

test.each([
  ['root_server=127.0.0.1', ['FAIL to the board', 'warn no such filter']],
  ['root_server=192.0.2.77', ['warn 192.0.2.77 is not', 'warn no such filter']],
  [
    'root_server=192.0.2.77 base_root=/etc/passwd',
    ['warn 192.0.2.77 is not', 'FAIL no such filter'],
  ],
  ['root_server=192.0.2.77 root_cmd=true', ['warn 192.0.2.77 is not']],
])('without a working nbdkit, the address of %s is still judged', async (settings, starts) => {
  const account = new KeyAccount();
  const script = '#!/bin/sh\necho no such filter >&2; exit 1\n';
  writeFileSync(join(account.home, 'nbdkit'), script, { mode: 0o755 });
  account.env.PATH = `${account.home}:${process.env.PATH}`;
  const { lines } = await check(`${SOUND}${settings}\n`, account);
  const found = lines
    .filter((line) => /^\S+ +root_server /.test(line))
    .map((line) => line.replace(/ +root_server +/, ' '));
  expect(found).toEqual(starts.map((start) => expect.stringContaining(start)));
});

test.each([
  ['is not text', Buffer.from(`# ${SOUND}`, 'utf16le').subarray(1)],
  ['is not UTF-8', Buffer.from(`${SOUND}password=caf\xe9\r\n`, 'latin1')],
  ['is over 1 MiB', SOUND.padEnd(2 << 20)],
])('a configuration that %s is refused', async (cause, saved) => {
  expect((await check(saved)).faults).toMatch(new RegExp(`configuration .*: it ${cause}`));
});

test.each([
  `flags=--no-escape; console_cmd='picocom $flags /dev/null'`,
  `console_cmd='picocom --send-cmd "" --receive-cmd= /dev/null'`,
  `# console_cmd='tio /dev/null'`,
])('accepts %j', async (lines) => expect((await check(`${SOUND}${lines}\n`)).faults).toBe(''));

test('finds keys that name nobody, open modes and a dead tftproot', async () => {
  const account = new KeyAccount(`${newKey()}\nnonsense\n`);
  chmodSync(account.keyFile, 0o666);
  symlinkSync('/nonexistent', join(account.home, 'tftproot'));
  const report = (await check(SOUND, account)).lines.join('\n');
  expect(report).toMatch(/FAIL +tftproot .*link to nothing/);
  expect(report).toMatch(/warn +keys .*logs in as \?[\w-]{16}; .*remove-key SHA256:/);
  expect(report).toMatch(/FAIL +keys .*chmod go-w/);
  expect(report).toMatch(/warn +keys .*no key on line 3/);
});

test('warns of a stream that leads to a debugger, but not of one that only flashes', async () => {
  const { lines } = await check(`${SOUND}
    flash() { : openocd; }
    debugger() {
      env /opt/bin/openocd -c 'gdb_port pipe'
    }
    reset_cmd=flash connect_gdb=debugger connect_tcl='socat - TCP:localhost:6666'
    connect_uart2='picocom /dev/null' unguarded=connect_tcl uploads=shared
    connect_ssh='socat - TCP:board:22' health_cmd='run_novaboot tftproot/good' tags='a, b a'`);
  const report = lines.join('\n');
  expect(report).toMatch(/^warn +connect_gdb +OpenOCD's .* any command on the server/m);
  expect(report).toMatch(
    /^warn +connect_tcl +port 6666 is usually OpenOCD's.* open to every user/m,
  );
  expect(report).toMatch(/^warn +connect_uart2 +picocom's .*Ctrl-A .*add --no-escape/m);
  expect(report).toMatch(/^ok +connect_ssh /m);
  expect(report).toMatch(/^ok +reset_cmd /m);
  expect(report).toMatch(/^warn +health_cmd +users can replace what it boots/m);
  expect(report).toMatch(/^ok +tags +a b$/m);
});

test("names misspelt settings, also in another file, and not the admin's own variables", async () => {
  const account = new KeyAccount();
  writeFileSync(join(account.home, 'common'), 'IDLE_TIMEOUT=5m\n');
  const config = `${SOUND}. ./common
max_sesion=20m tag=arm conect_ssh=true connect_uart=cat
    args=-q port=3 con_cmd=cat console_cmd='$con_cmd' note='a\nupload=b'; export DEBUG=1`;
  const { lines } = await check(config.replaceAll('\n', '\r\n'), account);
  const ignored = lines.map((line) => /(\w+) is no setting.* mean (\w+)\?$/.exec(line)?.slice(1));
  expect(Object.fromEntries(ignored.filter(Boolean))).toEqual({
    IDLE_TIMEOUT: 'idle_timeout',
    conect_ssh: 'connect_ssh',
    max_sesion: 'max_session',
    tag: 'tags',
  });
});

test.each([
  ['handover= reset_cmd=true', /^ok +handover +the board is reset before another user sees it/m],
  ['handover=keep', /^ok +handover +the next user gets the running system/m],
  ['handover=reset reset_cmd= on_cmd=true off_cmd=true', /^ok +handover .*switched off and on/m],
])('says what %j means for the next user', async (setting, line) => {
  expect((await check(SOUND + setting)).lines.join('\n')).toMatch(line);
});

test('finds a tftproot over its limit', async () => {
  const account = new KeyAccount();
  mkdirSync(join(account.home, 'tftproot'));
  writeFileSync(join(account.home, 'tftproot/big'), Buffer.alloc(2 << 20));
  const { faults } = await check(`${SOUND}upload_limit=1M`, account);
  expect(faults).toMatch(/tftproot +it holds 2 MiB, over its upload_limit of 1 MiB/);
});

test('the template shows every variable, and its examples lack only their tools and files', async () => {
  const template = readFileSync(join(packageRoot, 'adduser/template.sh'), 'utf8');
  const examples = template.replace(/^#(?=\S)/gm, '');
  expect([...new Set(examples.match(/^\w+(?==)/gm))].sort().join(' ')).toBe(
    'allow base_args base_dtb base_initrd base_root break_cmd cmd_timeout connect_ssh connect_uart2 console_cmd debug default_cmd flash_cmd flash_timeout handover health_cmd ' +
      'idle_timeout log_limit log_size max_session max_session_students notify_cmd notify_wait off_cmd on_cmd queue reset_cmd restore_cmd root_server tags target_config ' +
      'unguarded upload_limit uploads watch',
  );
  const { lines, faults } = await check(examples);
  expect(faults.match(/(?<=^FAIL +)\w+/gm)).toEqual(['base_initrd', 'base_dtb', 'base_root']);
  expect(lines[0]).toMatch(/^ok +configuration/);
});
