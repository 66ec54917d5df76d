// RAM survives a reset, so a program that runs past its own end, or jumps astray, would find the last
// user's program there, and print that one's verdict.
import { checksumSeconds } from '../prompt/download.ts';
import type { Run } from '../prompt/steps.ts';
import { hex } from './loading/boot-files.ts';
import type { Machine } from './loading/machine.ts';
import { endOf, type Span } from './loading/memory.ts';

const REACH_BYTES = 16 << 20;
const WORD_BYTES = 4;
/** 32-bit ARM runs through zeros, and so on into what lies behind them. All ones are no instruction. */
const FENCE_WORDS = 4;

function between(start: number, end: number): Span[] {
  return start < end ? [{ start, size: end - start }] : [];
}

function without(spans: readonly Span[], hole: Span): Span[] {
  return spans.flatMap((span) => [
    ...between(span.start, Math.min(endOf(span), hole.start)),
    ...between(Math.max(span.start, endOf(hole)), endOf(span)),
  ]);
}

/** Nothing below the lowest of `used` is among them, since firmware often lives there unreported. */
function spansAround(used: readonly Span[], { banks, reserved }: Machine): Span[] {
  if (!reserved) return [];
  const inRam = used.filter(({ start }) =>
    banks.some((bank) => bank.start <= start && start < endOf(bank)),
  );
  const gaps: Span[] = [];
  let reached = 0;
  for (const [index, span] of inRam.toSorted((one, other) => one.start - other.start).entries()) {
    gaps.push(...between(reached, span.start - (index === 0 ? 0 : REACH_BYTES)));
    reached = Math.max(reached, endOf(span) + REACH_BYTES);
  }
  return [...gaps, ...between(reached, Infinity), ...reserved].reduce(without, [...banks]);
}

/** `used` is where the program and its file will be. */
export async function clearRam(run: Run, used: readonly Span[], machine: Machine): Promise<void> {
  for (const span of spansAround(used, machine)) {
    const start = Math.ceil(span.start / WORD_BYTES) * WORD_BYTES;
    const zeros = Math.floor((endOf(span) - start) / WORD_BYTES) - FENCE_WORDS;
    if (zeros <= 0) continue;
    const seconds = checksumSeconds(span.size);
    const answer = await run(`mw.l ${hex(start)} 0 ${hex(zeros)}`, { seconds });
    if (answer.includes('Unknown command')) return;
    await run(`mw.l ${hex(start + zeros * WORD_BYTES)} 0xffffffff ${FENCE_WORDS}`);
  }
}
