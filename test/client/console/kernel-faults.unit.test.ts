// Linux's reports, known by their titles or their shape, among backtraces that are none.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FAULT_WORDS, FaultFinder } from '../../../client/console/kernel-faults.ts';
import { LineCutter } from '../../../client/console/lines.ts';

const CUT = '------------[ cut here ]------------';
const END = '---[ end trace 0000000000000000 ]---';
const task = (name = 'sh') => `CPU: 0 UID: 0 PID: 7 Comm: ${name} Not tainted 7.2.0 #1`;
const FRAMES = [' dump_stack_lvl+0x44/0x5c', ' probe+0x1/0x2'];
const REGISTERS = Array(20).fill('x1 : 0000000000000000 x0 : ffff800008003d40');
const DUMP = [task(), 'Hardware name: QEMU', 'Call Trace:', ' <TASK>', ...FRAMES, ' </TASK>'];
const ARM_FRAMES = [' unwind_backtrace from show_stack+0x10/0x14', ' show_stack from f+0x1/0x2'];

/** Each begins with the title that it must get. */
const REPORTS: [string, ...string[]][] = [
  ...[
    'INFO: task dd:200 blocked in I/O wait for more than 2 seconds.',
    'WARNING: [!ptr] kernel/sched/core.c:8511 at f+0x20/0x410, CPU#0: swapper/0/0',
    'WARNING: at 0xffffffff81000000, CPU#0: swapper/0/0',
    'WARNING: chain_key collision',
    'WARNING: Nested lock was not taken',
    'watchdog: CPU1: Watchdog detected hard LOCKUP on cpu 1',
    'Bad pagetable: 000f [#1] SMP',
  ].flatMap((title): [string, ...string[]][] => [
    [title, title],
    [title, title, ...DUMP],
  ]),
  ['WARNING: in new words', CUT, 'why', 'WARNING: in new words', ...DUMP, END],
  ['NOTICE: in new words', CUT, 'NOTICE: in new words', 'Modules linked in:', ...DUMP, END],
  ['no backtrace', CUT, 'no backtrace', END],
  ['irq 9: nobody cared', 'eth0: link up', 'irq 9: nobody cared', ...DUMP],
  ['odd', 'odd', 'Modules linked in: a', ' b', task(), ...REGISTERS, 'Call trace:', ...FRAMES, END],
  ['Division by zero in kernel.', 'Division by zero in kernel.', task(), ...ARM_FRAMES],
  ['odd', 'odd', task(), 'Call trace: ', ...ARM_FRAMES],
  ['kernel BUG at a.c:1!', CUT, 'kernel BUG at a.c:1!', 'Oops: invalid opcode: 0000 [#1]', END],
  ['BUG: KASAN: x', 'BUG: KASAN: x', ...DUMP, ...Array(300).fill(FRAMES[1]), ...DUMP],
  ['UBSAN: x', CUT, 'UBSAN: x', ...DUMP, 'Kernel panic - not syncing: UBSAN', ...DUMP],
  ['BUG: in a test', 'BUG: in a test', task('kunit_try_catch'), 'Call Trace:', ...FRAMES],
];

const HARMLESS = [
  ['sysrq: Show backtrace of all active CPUs', 'NMI backtrace for cpu 0', ...DUMP],
  ['NMI backtrace for cpu 1', task(), ...REGISTERS, 'Call trace:', ...FRAMES],
  ['sysrq: CPU1:', 'Call trace: ', ...ARM_FRAMES],
  ['sysrq: Show State', ...Array(3).fill(['task:sh state:S stack:0', 'Call Trace:', ...FRAMES])],
  ['Kernel panic - not syncing: no init', ...DUMP, 'CPU1: stopping', task(), ...ARM_FRAMES],
  ['    # sum: as expected', task('kunit_try_catch'), 'Call Trace:', ...FRAMES],
  ['FAULT_INJECTION: forcing a failure.', 'name failslab, interval 1', ...DUMP],
  ['hog invoked oom-killer: gfp_mask=0xcc0(GFP_KERNEL), order=0', ...DUMP],
  ['a.out[7]: unhandled signal 11 code 0x1 at 0x0', task(), ...REGISTERS],
  ['Spectre V2 : WARNING: Unprivileged eBPF is enabled', 'WARNING: CPU does not support IBPB.'],
].map((lines) => lines.flat());

const stamped = (lines: string[], seconds = 1) =>
  lines.map((line) => `[${seconds}.000000] ${line}`);

function reportsIn(lines: string[]) {
  const finder = new FaultFinder();
  return [...lines.flatMap((line) => finder.read(line) ?? []), finder.finish() ?? []].flat();
}
const titlesIn = (lines: string[]) => reportsIn(lines).map(({ title }) => title);

test.each(REPORTS)('"%s" is one report, with time stamps or without', (title, ...lines) => {
  expect([titlesIn(lines), titlesIn(stamped(lines))]).toEqual([[title], [title]]);
  expect(lines.join('\n')).toMatch(new RegExp(FAULT_WORDS));
});

test.each(HARMLESS)('"%s" is no report', (...lines) => {
  expect([titlesIn(lines), titlesIn(stamped(lines))]).toEqual([[], []]);
});

test('what is left of a report that lost lines is still one', () => {
  expect(titlesIn(stamped([CUT, 'why']))).toEqual(['why']);
  expect(titlesIn([...stamped([CUT, 'why']), ...stamped(['later'], 9)])).toEqual(['why']);
  expect(titlesIn(stamped(['odd', 'Call Trace:', ...FRAMES]))).toEqual(['odd']);
  expect(titlesIn(stamped([...FRAMES, END]))).toEqual([END]);
});

test("another program's backtrace is none of Linux's", () => {
  expect(titlesIn(['test 3', 'Backtrace:', ' main+0x1', 'Call Trace:'])).toEqual([]);
});

test("a trace begins with the WARNING's own message, and leaves out other programs' lines", () => {
  const lines = stamped([CUT, 'refcount_t: underflow', 'WARNING: a.c:1 at f+0x1/0x2', END]);
  const [report] = reportsIn(lines.flatMap((line) => [line, 'Starting cron']));
  expect(report.trace).toBe(`${lines.join('\n')}\n`);
});

test('in any sequence of reports and harmless backtraces, each report counts once', () => {
  const parts = [...REPORTS, ...HARMLESS.map((lines) => ['', ...lines])];
  const property = fc.property(fc.array(fc.constantFrom(...parts)), (sequence) => {
    const lines = sequence.flatMap(([, ...part], index) => stamped(part, index * 3));
    expect(titlesIn(lines)).toEqual(sequence.map(([title]) => title).filter(Boolean));
  });
  fc.assert(property, { seed: 26 });
});

test.each(HARMLESS)('"%s" excuses no later backtrace', (...lines) => {
  const later = [...Array(8).fill('eth0: link up'), 'odd', ...DUMP];
  expect(titlesIn(stamped([...lines, ...later]))).toEqual(['odd']);
});

test("grep's colours do not end a line, and a menu's wiping does", () => {
  const cut = (text: string) => new LineCutter().cut(text).map((line) => line.text);
  expect(cut('a \x1b[01;31m\x1b[KWARNING\x1b[m\x1b[K: b\n')).toEqual(['a WARNING: b', '']);
  expect(cut('a\x1b[2Kb\x1b[3;1Hc')).toEqual(['a', 'b', 'c']);
});
