import fc from 'fast-check';
import { expect, test } from 'vitest';
import { framesIn } from '../../../client/report/source/frames.ts';

const read = (text: string) =>
  framesIn(text.split('\n')).map(
    ({ role, symbol, offset, module }) =>
      `${role} ${symbol}+${offset}${module ? ` ${module}` : ''}`,
  );

test.each([
  [
    'x86',
    `[    4.1] WARNING: CPU: 0 PID: 1 at a.c:3 probe+0x8/0x20 [a]
     [    4.1][    T1] RIP: 0010:probe+0x8/0x20 [a]
     [    4.1]  ? stale+0x4/0x10
     [    4.1]  last_call.cold+0x10/0x10
     [    4.1]  ? [<c1000>] ? older+0x4/0x10
     [    4.1] RIP: 0033:0x4cefc9`,
    ['fault probe+8 a', 'fault probe+8 a', 'caller last_call.cold+15'],
  ],
  [
    'arm64',
    `pc : probe+0x8/0x20 [a]
     lr : init+0x4/0x10
      probe+0x8/0x20 [a]
      init+0x4/0x10
      el1h_64_irq+0x64/0x68
      idle+0x8/0x10
      newer+0x8/0x10 (P)`,
    [
      ...['fault probe+8 a', 'other init+3', 'caller probe+8 a', 'caller init+3'],
      ...['caller el1h_64_irq+99', 'caller idle+8', 'caller newer+8'],
    ],
  ],
  [
    'ARM',
    `PC is at probe+0x0/0x20 [a]
     LR is at init+0x4/0x10
      probe [a] from init+0x4/0x10
     [<c01>] (init+0x0/0x10) from [<c02>] (start+0x8/0x10 [b])
      start from after_noreturn+0x0/0x10`,
    ['fault probe+0 a', 'other init+3', 'caller init+3', 'caller start+7 b'],
  ],
  [
    'RISC-V',
    `epc : probe+0x8/0x20
      ra : init+0x4/0x10
     [<ffffffff80003>] probe+0x8/0x20
     [<ffffffff80004>] init+0x4/0x10`,
    ['fault probe+8', 'other init+3', 'caller probe+8', 'caller init+3'],
  ],
  [
    'the sanitizers',
    `BUG: KASAN: slab-out-of-bounds in probe+0x8/0x20 [a 00ff]
     BUG: KFENCE: use-after-free read in probe+0x8/0x20`,
    ['fault probe+7 a', 'fault probe+8'],
  ],
])('a return address stands for the call before it, in the form of %s', (_, text, frames) => {
  expect(read(text.replace(/^ {5}/gm, ''))).toEqual(frames);
});

test('any text gives only offsets inside their functions', () => {
  const part = fc.constantFrom(...'a + 0x 0 8 f / [ ] ? from \n'.split(' '), ' ', 'f+0x', '/0x');
  fc.assert(
    fc.property(fc.string({ unit: part, maxLength: 60 }), (text) =>
      framesIn(text.split('\n')).every(({ offset, size }) => offset >= 0 && offset < size),
    ),
  );
});
