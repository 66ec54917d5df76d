// "Not yet" is tested with a delay that cannot end, so that a slow machine changes nothing.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Container, FIRST_BOOT_MS } from '../lab/container.ts';
import { PoweredBoard, SWITCH_UNIT } from '../lab/powered-board.ts';

let server: Container;
beforeAll(async () => {
  server = await Container.bootLabServer();
}, FIRST_BOOT_MS);
afterAll(() => server?.destroy());

async function enabledBoard(name: string, config = '') {
  const board = await PoweredBoard.create(server, name, config);
  await board.enable();
  return board;
}

const power = (board) => `novaboot-power@${board.name}.service`;
const idle = (board) => `novaboot-power-idle@${board.name}.service`;
const startOfDelay = (board) => board.property(board.timer, 'ActiveEnterTimestampMonotonic');

test('powers on once for a holder, a waiter and a reconnect, then off once', async () => {
  const board = await enabledBoard('rpi-4_a');
  const holder = await board.hold();
  const waiter = await board.connect().sees('Target is occupied by:');
  expect(await server.sh('systemctl status "$1"', [power(board)])).toContain('The board is on');
  expect(await board.property(board.timer)).toBe('inactive');
  holder.kill();
  await waiter.sees('console is up');
  waiter.kill();
  await board.reaches(board.timer, 'active');
  expect(await board.property(board.timer, 'TimersMonotonic')).toContain('=10min');

  // The logout starts the timer too.
  await board.loggedOut();
  const again = await board.hold();
  expect(await board.property(board.timer)).toBe('inactive');
  await board.setDelay('2s');
  expect(board.switchings()).toBe('on');
  const leftAt = performance.now();
  again.kill();
  await board.reaches(power(board), 'inactive');
  expect(board.switchings()).toBe('on off');
  expect(performance.now() - leftAt).toBeGreaterThanOrEqual(2000);
  expect(await board.property(board.timer, 'AccuracyUSec')).toBe('100ms');
  expect(JSON.parse((await board.ssh('status --json')).stdout).power).toBe('off');

  await board.visit();
  await expect.poll(() => board.switchings()).toBe('on off on off');
});

test('logins that do not take the board neither power it nor touch its delay', async () => {
  const board = await enabledBoard('idle');
  const look = async () => {
    for (const command of ['status', 'get-config', 'help', 'list-keys', 'check']) {
      expect((await board.ssh(command)).status).toBe(0);
    }
    await board.loggedOut();
  };
  await look();
  const admin = await server.start(['flock', '/home/idle', 'sh', '-c', 'echo in; cat']).sees('in');
  (await board.connect().sees('Target is occupied by:')).kill();
  await expect.poll(async () => (await board.ssh('status --json')).stdout).toContain('"queue":[]');
  admin.stdin.end();
  await board.loggedOut();
  expect(board.switchings()).toBe('');

  await board.visit();
  // The logout may start the timer before this service has, which then starts it again.
  await board.reaches(idle(board), 'active');
  await board.reaches(board.timer, 'active');
  const started = await startOfDelay(board);
  await look();
  expect(await board.property(board.timer)).toBe('active');
  expect(await startOfDelay(board)).toBe(started);
  expect(board.switchings()).toBe('on');
});

test('goes off after the holder is killed, though another login stays', async () => {
  const board = await enabledBoard('killed', `console_cmd='echo console is up; sleep 999'`);
  await board.setDelay('1s');
  await server.start(['ssh', 'killed@localhost', 'shell']).sees('ssh -t');
  await board.hold();
  const { holder } = JSON.parse((await board.ssh('status --json')).stdout);
  expect(holder.user).toBe('admin');
  const notice = await board.connect().sees(/^\d+ /m);
  notice.kill();
  await server.sh('kill -KILL "$1"', [/^\d+/m.exec(notice.stdout)[0]]);
  await expect.poll(() => board.switchings()).toBe('on off');
});

test('stays on while an admin has flock ~, and goes off after that', async () => {
  const board = await enabledBoard('locked');
  await board.visit();
  await board.reaches(board.timer, 'active');
  const admin = await server
    .start(['flock', '/home/locked', 'sh', '-c', 'echo in; cat'])
    .sees('in');
  await board.setDelay('1s');
  await server.sh('systemctl restart "$1"', [board.timer]);
  await board.reaches(idle(board), 'activating');
  expect(board.switchings()).toBe('on');
  admin.stdin.end();
  await expect.poll(() => board.switchings()).toBe('on off');
});

test('a user who comes during the power-off gets a powered board', async () => {
  const slowOff = `off_cmd='echo off >>~/relay; until [ -e ~/go ]; do sleep 0.1; done'`;
  const board = await enabledBoard('late', slowOff);
  await board.setDelay('1s');
  await board.visit();
  await expect.poll(() => board.switchings()).toBe('on off');
  const user = await board.connect().sees('Target is occupied by:');
  await server.sh('touch /home/late/go');
  await user.sees('console is up');
  expect(board.switchings()).toBe('on off on');
});

test('an override longer than the default delay wins', async () => {
  const board = await enabledBoard('patient');
  // The same unit with its ten minutes cut to a second.
  await server.sh(
    'sed s/=10min/=1s/ /usr/local/lib/systemd/system/novaboot-power-off@.timer >"/etc/systemd/system/$1"',
    [board.timer],
  );
  await board.setDelay('30min');
  await board.visit();
  const expiry = () =>
    board.property('novaboot-power-off@patient.service', 'ExecMainExitTimestampMonotonic');
  await expect.poll(expiry, { interval: 200 }).not.toBe('0');
  expect(board.switchings()).toBe('on');
  expect(await board.property(board.timer, 'SubState')).toBe('waiting');
});

test('off acts at once, and on or console powers on again in the same login', async () => {
  const board = await enabledBoard('toggled');
  await server.start(['ssh', 'toggled@localhost', 'shell']).sees('ssh -t');
  const steps = { off: 'off', on: 'on', console: '' };
  let expected = '';
  for (const command of ['off', 'on', 'console', 'off', 'on', 'off']) {
    const { status, output } = await board.ssh(command);
    expect(status, output).toBe(0);
    expected = `${expected} ${steps[command]}`.trim();
    expect(board.switchings()).toBe(expected);
  }
  await board.visit();
  expect(board.switchings()).toBe(`${expected} on`);
});

test('the helper keeps its three known actions, and a logout starts the delay', async () => {
  const board = await enabledBoard('manual');
  await board.withUserManager(`
    systemctl --user start ${SWITCH_UNIT}
    sudo novaboot-power on; sudo novaboot-power delayed-off; systemctl is-active ${board.timer}
    until systemctl is-active ${idle(board)}; do sleep 0.1; done
    sudo novaboot-power on; [ "$(systemctl is-active ${board.timer})" = inactive ]
    sudo novaboot-power off; sudo novaboot-power on`);
  expect(board.switchings()).toBe('on off on');
  await board.reaches(board.timer, 'active');
});

test('--global enable covers every board, but for a masked one and other accounts', async () => {
  const board = await PoweredBoard.create(server, 'global');
  const usesSystemd = async () => {
    await board.visit();
    const state = await board.property(power(board));
    expect((await board.ssh('off')).status).toBe(0);
    return state === 'active';
  };
  expect(await usesSystemd()).toBe(false);
  await server.sh('systemctl --global enable "$1"', [SWITCH_UNIT]);
  try {
    expect(await usesSystemd()).toBe(true);
    await board.withUserManager(`systemctl --user mask ${SWITCH_UNIT}`);
    expect(await usesSystemd()).toBe(false);
    await board.withUserManager(`systemctl --user unmask ${SWITCH_UNIT}`);
    await server.sh('usermod -g users -G "" global');
    expect(await usesSystemd()).toBe(false);
    await board.withUserManager(`
      systemctl --user is-system-running --wait
      [ "$(systemctl --user is-active ${SWITCH_UNIT})" = inactive ]`);
  } finally {
    await server.sh('systemctl --global disable "$1"', [SWITCH_UNIT]);
  }
  expect(board.switchings()).toBe('on off on off on off on off');
});

test('a failing on_cmd reaches the user, and each next try runs it again', async () => {
  const config = `on_cmd='echo on >>~/relay; [ -e ~/mended ] || { echo no relay found >&2; exit 3; }'`;
  const board = await enabledBoard('faulty', config);
  // More tries than systemd's start limit allows by default.
  for (const command of ['console', 'on', 'on', 'on', 'on', 'on']) {
    const { status, stdout, stderr } = await board.ssh(command);
    expect(stderr).toBe('novaboot-shell: on_cmd exited with status 3: no relay found\n');
    expect(stdout).not.toContain('console is up');
    expect(status).not.toBe(0);
  }
  const { stdout } = await server.run(['systemctl', 'status', power(board)]);
  expect(stdout).toContain('Status: "on_cmd exited with status 3: no relay found"');
  expect((await board.ssh('check')).stdout).toMatch(/warn +power +last time, on_cmd exited/);
  await server.sh('touch /home/faulty/mended');
  await board.visit();
  expect(board.switchings()).toBe('on on on on on on on');

  board.configure(`off_cmd='echo relay is stuck; false'`);
  const off = await board.ssh('off');
  expect(off.stderr).toBe('novaboot-shell: off_cmd exited with status 1: relay is stuck\n');
  expect(off.status).not.toBe(0);
});

test('a hanging on_cmd times out and is ended', async () => {
  const board = await enabledBoard('hung', `on_cmd='trap "" TERM; sleep 999'`);
  expect(await board.property(power(board), 'TimeoutStartUSec')).toBe('1min');
  await server.sh(
    `mkdir "$1"; printf '[Service]\\nTimeoutStartSec=5\\n' >"$1/override.conf"; systemctl daemon-reload`,
    [`/etc/systemd/system/${power(board)}.d`],
  );
  const { status, stderr } = await board.ssh('console');
  expect(stderr).toMatch(/^novaboot-shell: .* timed out.*\n$/);
  expect(status).not.toBe(0);
  // The idle service sleeps as this account too, so the whole command line must match.
  const left = await server.run(['pgrep', '-u', 'hung', '-fx', 'sleep 999']);
  expect(left).toMatchObject({ stdout: '', status: 1 });
});

test('what on_cmd leaves running stays while the board is on', async () => {
  const config = `on_cmd='while echo tick && echo >>~/ticks; do sleep 0.1; done &'`;
  const board = await enabledBoard('ticking', config);
  await board.visit();
  await board.loggedOut();
  const ticks = () => server.read('/home/ticking/ticks').length;
  await expect.poll(ticks).toBeGreaterThan(ticks() + 5);
});

test("one account cannot switch another's board", async () => {
  const [own, other] = [await enabledBoard('own'), await enabledBoard('other')];
  const attempts = [
    'sudo -n novaboot-power on other',
    'sudo -n SUDO_USER=other novaboot-power on',
    'sudo -n -u other novaboot-power on',
    'SUDO_USER=other novaboot-power on',
    `sudo -n systemctl start ${power(other)}`,
    `systemctl --no-ask-password start ${power(other)}`,
  ];
  for (const attempt of attempts) {
    expect((await own.ssh('shell', `${attempt}\n`)).status, attempt).not.toBe(0);
  }
  await own.inShell('SUDO_USER=other sudo -n novaboot-power on');
  expect([own.switchings(), other.switchings()]).toEqual(['on', '']);
});

test('a shell orphaned to PID 1, or in a look-alike user unit, waits for the lock', async () => {
  const board = await enabledBoard('orphan');
  await board.hold();
  await board.inShell(`
    cat >orphan.sh <<'END'
until [ "$(ps -o ppid= -p $$)" -eq 1 ]; do sleep 0.1; done
INVOCATION_ID=1 exec novaboot-shell off
END
    setsid -f sh -c 'exec sh orphan.sh >orphan.out 2>&1 </dev/null'
    systemd-run --user --unit=${power(board)} --slice=system.slice \\
      -p StandardOutput=file:$HOME/unit.out novaboot-shell off
    until grep -qs occupied unit.out && grep -qs -e occupied -e novaboot-shell: orphan.out; do
      [ "$(cat relay)" = on ]; sleep 0.1
    done`);
  expect(board.switchings()).toBe('on');
});
