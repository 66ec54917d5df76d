import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { escapeData, telnetDecoder } from '../../../../client/targets/local/relay/telnet.ts';
import { startRelay } from '../../../lab/ip-relay.ts';
import { pcProject } from '../../../lab/pc.ts';

const HELLO = 'fff6';
const [PRESS_RESET, RELEASE_RESET] = ['fffa2c3226fff0', 'fffa2c3216fff0'];
const [PRESS_POWER, RELEASE_POWER] = ['fffa2c3225fff0', 'fffa2c3215fff0'];
const routes = {
  '--iprelay': (port: number) => `--iprelay=127.0.0.1:${port}`,
  '--iprelay-cmd': (port: number) => `--iprelay-cmd=socat - TCP:127.0.0.1:${port}`,
};
const ways = Object.keys(routes);

test.each(ways)('%s resets, and shows nothing but the console', async (way) => {
  const greeting = way === '--iprelay' ? undefined : '<iprelayd: connected>';
  const relay = await startRelay({ greeting, bootText: 'a\xff\xffb login:' });
  const client = pcProject({ s: '' }).start(['s', routes[way](relay.port)]);
  await client.sees('login:');
  client.type(Buffer.from('root\xff\n', 'latin1'));
  await expect.poll(() => relay.typed).toBe('root\xff\xff\n');
  relay.socket.write(' bye\n');
  await client.sees('bye');
  client.stdin.end();
  expect(await client.exited).toMatchObject({ status: 0, stdout: 'a\xffb login: bye\n' });
  expect(relay.commands).toEqual([HELLO, PRESS_RESET, RELEASE_RESET]);
});

// A PC takes a press of 4 s or more for a forced power-off.
test.each([
  ['--on', 'briefly', false],
  ['--off', 'for long', true],
])('%s presses the power button %s', async (option, _, forcesOff) => {
  const relay = await startRelay();
  const client = await pcProject().run([routes['--iprelay'](relay.port), option]);
  expect(client).toMatchObject({ status: 0, stdout: '' });
  expect(relay.commands).toEqual([HELLO, PRESS_POWER, RELEASE_POWER]);
  const [, pressed, released] = relay.times;
  expect(released - pressed >= 4000).toBe(forcesOff);
});

test.each([
  ['--iprelay', 'SIGINT'],
  ['--iprelay', 'SIGKILL'],
  ['--iprelay-cmd', 'SIGTERM'],
  ['--iprelay-cmd', 'SIGKILL'],
] as const)('%s leaves no button pressed after %s', async (way, signal) => {
  const relay = await startRelay();
  const client = pcProject().start([routes[way](relay.port), '--off']);
  await expect.poll(() => relay.commands).toContain(PRESS_POWER);
  client.kill(signal);
  await expect.poll(() => relay.commands.at(-1)).toBe(RELEASE_POWER);
});

test('takes confirmations that come before they are awaited', async () => {
  const answers = String.raw`<WEB51 HW>\377\372,\227\337\377\360\377\372,\227\377\377\360`;
  const client = await pcProject().run([
    `--iprelay-cmd=printf '${answers}'; cat >/dev/null`,
    '--on',
  ]);
  expect(client).toMatchObject({ status: 0, stderr: '' });
});

test.each([
  ['--iprelay-cmd=exit 3', 4, '--iprelay-cmd exited with status 3'],
  ["--iprelay-cmd=echo '<WEB51 HW>'", 4, '--iprelay-cmd closed the connection'],
  ['--iprelay=relay:telnet', 2, '--iprelay needs a host, as HOST or HOST:PORT'],
])('%s fails in one line', async (option, status, message) => {
  const client = await pcProject().run([option, '--on']);
  expect(client).toMatchObject({ status, stderr: `novaboot: ${message}\n` });
});

test('a relay that goes away fails the run', async () => {
  const relay = await startRelay({ bootText: 'booting' });
  const client = pcProject({ s: '' }).start(['s', routes['--iprelay'](relay.port), '--exiton=x']);
  await client.sees('booting');
  relay.socket.resetAndDestroy();
  expect((await client.exited).stderr).toContain(`127.0.0.1:${relay.port}: connection reset`);
  expect(client.status).toBe(4);
});

test('data and confirmations come apart, however they are split', async () => {
  const byte = fc.constantFrom(0xff, 0xfa, 0xf0, 0x2c, 0x97, 0x41);
  const part = fc.oneof(fc.array(byte), fc.constantFrom(0xdf, 0xbf, 0xff));
  await fc.assert(
    fc.asyncProperty(fc.array(part), fc.integer({ min: 1, max: 9 }), async (parts, size) => {
      const wire = Buffer.concat(
        parts.map((part) =>
          Array.isArray(part)
            ? escapeData(Buffer.from(part))
            : Buffer.from([0xff, 0xfa, 0x2c, 0x97, part, 0xff, 0xf0]),
        ),
      );
      const states: number[] = [];
      const decoder = telnetDecoder((state) => states.push(state));
      for (let at = 0; at < wire.length; at += size) decoder.write(wire.subarray(at, at + size));
      expect([...(await buffer(decoder.end()))]).toEqual(parts.filter(Array.isArray).flat());
      expect(states).toEqual(parts.filter((part) => !Array.isArray(part)));
    }),
  );
});
