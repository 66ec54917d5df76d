import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { KernelSieve } from '../../../client/console/kernel-messages.ts';
import { ReplyFinder } from '../../../client/linux/agent/replies.ts';
import { WakeKeys } from '../../../client/linux/login/wake-keys.ts';
import { promptOf } from '../../../client/linux/login/prompts.ts';
import { assignment } from '../../../client/linux/agent/quoting.ts';
import { CHECKSUMS, sumOf } from '../../../client/linux/agent/checksums.ts';

const MESSAGE = '[   12.345678] usb 1-1: new device\r\n';
const fragments = [
  'a',
  ' ',
  '\n',
  '[',
  '[ 1.',
  '[    3.000000] dmesg',
  '<',
  '<tok',
  '<old:1 ok>\n',
  '\xff',
];
const output = fc.array(fc.constantFrom(...fragments)).map((parts) => parts.join(''));
const places = fc.array(fc.nat(), { maxLength: 8 });

function cutAt(text: string, numbers: number[]) {
  const cuts = [0, ...numbers.map((number) => number % (text.length + 1)).sort((a, b) => a - b)];
  return cuts.map((cut, index) => text.slice(cut, cuts[index + 1]));
}

test('output and replies come out exactly, wherever messages and reads cut them', () => {
  const lineEnds = fc.constantFrom('\n', '\r\n');
  fc.assert(
    fc.property(output, places, places, lineEnds, (printed, messages, reads, lineEnd) => {
      const board = cutAt(`${printed}<token:1 exit 0 0>\n`, messages).join(MESSAGE);
      const [sieve, finder] = [new KernelSieve(), new ReplyFinder('token')];
      sieve.kernelLineEnd = `\r${lineEnd}`;
      const got = { text: '', kernel: '', reply: '' };
      for (const chunk of cutAt(board.replaceAll('\n', lineEnd), reads)) {
        for (const piece of sieve.push(chunk)) {
          for (const part of piece.kind === 'text' ? finder.push(piece.bytes) : [piece])
            got[part.kind] += part.kind === 'reply' ? part.body : part.bytes;
        }
      }
      const kernel = MESSAGE.replace('\n', lineEnd).repeat(messages.length);
      // Only a message in the final line end can come after the reply.
      expect(got).toEqual({ text: printed, kernel, reply: '1 exit 0 0' });
    }),
    { numRuns: 500 },
  );
});

test('any text reaches sh unchanged, as printable ASCII', () => {
  const unit = fc.oneof(
    fc.constantFrom(...`'"\\$\`!%\n\t.c0`),
    fc.string({ unit: 'grapheme', maxLength: 1 }),
  );
  const texts = fc.sample(fc.string({ unit }), 100);
  const code = texts.map((text) => `${assignment('c', text)};printf '%s\\0' "$c"`).join(';');
  expect(code).toMatch(/^[ -~]*$/);
  expect(execFileSync('sh', { input: code }).toString().split('\0')).toEqual([...texts, '']);
});

test('the fallback checksum is that of cksum', () => {
  for (const data of fc.sample(fc.uint8Array({ maxLength: 700, size: 'max' }), 5)) {
    const printed = execFileSync('cksum', { input: data }).toString();
    expect(`${sumOf(CHECKSUMS.cksum, Buffer.from(data))} ${data.length}\n`).toBe(printed);
  }
});

test.each([
  ['boot\r\n/ # \x1b[6n', 'shell'],
  ['\x1b[?2004h\x1b]0;pi@rpi: ~\x07\x1b[01;32mpi@rpi\x1b[00m:\x1b[01;34m~ $\x1b[00m ', 'shell'],
  ['%    \r \r\rhost% \x1b[K', 'shell'],
  ['buildroot login: ', 'login'],
  ['Last login: ', 'unknown'],
  ['Password for alice: ', 'password'],
  ['Please press Enter to activate this console. ', 'enter'],
  ['> ', 'continuation'],
  ['=> ', 'bootloader'],
  ['U-Boot> ', 'bootloader'],
  ['Loading: ####', 'unknown'],
  ['/ # \r\n', 'none'],
])('%j is a prompt of the kind %s', (text, kind) => {
  expect(promptOf(text)).toBe(kind);
});

test('after a reset, no key is pressed until the board has printed and then paused', () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const keys: string[] = [];
  const wakeKeys = new WakeKeys((pressed) => keys.push(pressed), 'booting');
  const dueAfter = (seconds: number) => {
    vi.advanceTimersByTime(seconds * 1000);
    return wakeKeys.isDue('Hit any key to stop autoboot:  2 ');
  };
  expect(dueAfter(100)).toBe(false);
  wakeKeys.noteText();
  expect([dueAfter(5), dueAfter(5)]).toEqual([false, true]);
  for (let count = 0; count < 5; count++) wakeKeys.pressEnter();
  expect(keys.join('')).not.toContain('\x03');
});
