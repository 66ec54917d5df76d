import { spawnSync } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseKeyLine } from '../../../shell/keys/key-line.ts';
import { readKeyText } from '../../../shell/keys/key-text.ts';
import { Keyring } from '../../../shell/keys/keyring.ts';
import { fingerprintOf } from '../../../shell/keys/public-key.ts';
import { readUserName } from '../../../shell/keys/user-name.ts';
import { Failure } from '../../../text/failure.ts';
import { wire } from '../../lab/key-account.ts';

const bytes = (length) => fc.uint8Array({ minLength: length, maxLength: length }).map(Buffer.from);
const typed = (type, ...fields) => ({ type, base64: wire(type, ...fields) });
const point = (namedCurve, length) =>
  generateKeyPairSync('ec', { namedCurve })
    .publicKey.export({ type: 'spki', format: 'der' })
    .subarray(-length);
const modulus = (body) => Buffer.concat([Buffer.of(0, 0xc1), body, Buffer.of(1)]);

const anyKey = fc.oneof(
  bytes(32).map((body) => typed('ssh-ed25519', body)),
  bytes(32).map((body) => typed('sk-ssh-ed25519@openssh.com', body, 'ssh:')),
  bytes(382).map((body) => typed('ssh-rsa', Buffer.of(1, 0, 1), modulus(body))),
  fc.constantFrom(
    typed('ecdsa-sha2-nistp256', 'nistp256', point('P-256', 65)),
    typed('ecdsa-sha2-nistp384', 'nistp384', point('P-384', 97)),
    typed('ecdsa-sha2-nistp521', 'nistp521', point('P-521', 133)),
    typed('sk-ecdsa-sha2-nistp256@openssh.com', 'nistp256', point('P-256', 65), 'ssh:lab'),
  ),
);

const fold = (text, width) => text.match(new RegExp(`.{1,${width}}`, 'g')).join('\n');
const LAYOUTS = [
  ({ type, base64 }) => `${type} ${base64}`,
  ({ type, base64 }) => `  ${type}\t${base64}\u00a0 Jan Novák (laptop) `,
  ({ type, base64 }) => `${type}\n${base64}\nme@laptop`,
  ({ type, base64 }, width) => `${type}\n${fold(base64, width)} me@laptop`,
  ({ type, base64 }, width) => fold(`${type} ${base64} me@laptop`, width),
  ({ base64 }, width) =>
    `---- BEGIN SSH2 PUBLIC KEY ----\nComment: "a long\\\n one"\n${fold(base64, width)}\n---- END SSH2 PUBLIC KEY ----`,
];

const withoutComments = (keys) => keys.map(({ type, base64 }) => ({ type, base64 }));
const orFailure = (promise) =>
  promise.catch((error) => {
    if (!(error instanceof Failure)) throw error;
  });

test('finds every key, however it is laid out', () => {
  const sent = fc.tuple(anyKey, fc.constantFrom(...LAYOUTS), fc.integer({ min: 40, max: 90 }));
  const gaps = fc.constantFrom('\n', '\n\n', '\n# next\n', '\n\ufeff');
  return fc.assert(
    fc.asyncProperty(fc.array(sent, { minLength: 1, maxLength: 4 }), gaps, async (keys, gap) => {
      const text = keys.map(([key, layout, width]) => layout(key, width)).join(gap);
      expect(withoutComments(await readKeyText(text))).toEqual(keys.map(([key]) => key));
    }),
    { numRuns: 500 },
  );
});

test('parts files that were joined without a final newline', () =>
  fc.assert(
    fc.asyncProperty(anyKey, anyKey, fc.constantFrom('', ' ', ' me@pc'), async (a, b, comment) => {
      const text = `${a.type} ${a.base64}${comment}${b.type} ${b.base64}`;
      expect(withoutComments(await readKeyText(text))).toEqual([a, b]);
    }),
  ));

test('never takes a key that is cut off', () =>
  fc.assert(
    fc.asyncProperty(anyKey, fc.nat(), async ({ type, base64 }, at) => {
      const cut = base64.slice(0, at % base64.replace(/=+$/, '').length);
      await expect(readKeyText(`${type} ${cut} alice`)).rejects.toThrow(/cut off/);
    }),
  ));

test('what it takes of a changed key, ssh-keygen reads as the same key', async () => {
  const outcomes = { taken: 0, refused: 0 };
  await fc.assert(
    fc.asyncProperty(anyKey, fc.nat(), fc.nat(255), async ({ type, base64 }, at, value) => {
      const blob = Buffer.from(base64, 'base64');
      blob[at % Math.min(blob.length, 90)] = value;
      const [key] = (await orFailure(readKeyText(`${type} ${blob.toString('base64')}`))) ?? [];
      outcomes[key ? 'taken' : 'refused']++;
      if (!key) return;
      const input = `${key.type} ${key.base64}\n`;
      const { stdout } = spawnSync('ssh-keygen', ['-lf', '-'], { input, encoding: 'utf8' });
      expect(stdout).toContain(fingerprintOf(key));
    }),
    { numRuns: 300 },
  );
  // A change in the body of a key that is no point on a curve gives another good key.
  expect(Math.min(outcomes.taken, outcomes.refused)).toBeGreaterThan(30);
});

test('no name or comment adds a line, an option or a right', async () => {
  let granted = 0;
  const pieces = fc.constantFrom('"', ',', ' admin', '\n', '\r', '\\', '\0', '\x1b', 'a', 'ž', '-');
  const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: pieces, maxLength: 4 }));
  await fc.assert(
    fc.asyncProperty(
      anyKey,
      fc.oneof(text, fc.constant('al')),
      text,
      async (key, name, comment) => {
        const keyring = new Keyring();
        const add = async () => {
          const user = readUserName(name);
          const [read] = await readKeyText(`${key.type} ${key.base64} ${comment}`);
          return keyring.grant({ user, key: read, admin: false });
        };
        if (!(await orFailure(add()))) return;
        granted++;
        const line = keyring.toBuffer().toString();
        expect(line).toMatch(/^restrict,pty,command="user [^\s"\\,/]+" \P{C}+\n$/u);
        expect(parseKeyLine(line)).toMatchObject({ ...key, user: name.normalize(), admin: false });
      },
    ),
    { numRuns: 500 },
  );
  expect(granted).toBeGreaterThan(100);
});

test('any other text gets a plain refusal', () =>
  fc.assert(
    fc.asyncProperty(fc.string({ unit: 'binary', size: 'medium' }), async (text) => {
      await expect(readKeyText(text)).rejects.toBeInstanceOf(Failure);
    }),
  ));
