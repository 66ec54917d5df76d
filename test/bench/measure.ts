import type { Program } from '../lab/program.ts';

/** A plain rsync often stalls for longer than this, so the runs that did not are shown too. */
const STALL_MS = 350;

export function median(samples: number[]) {
  return samples.toSorted((a, b) => a - b)[Math.floor(samples.length / 2)];
}

export async function milliseconds(work: () => Promise<unknown>) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

export async function succeeds(running: Promise<Program>) {
  const { status, output } = await running;
  if (status !== 0) throw new Error(`status ${status}: ${output}`);
  return running;
}

export const figure = (value: number) =>
  String(value >= 100 ? Math.round(value) : +value.toPrecision(3));

export function report(row: string, text: string) {
  process.stdout.write(`${row}: ${text}\n`);
}

/** Runs the contenders in turn, after one round of warm-up, and prints medians and our ratios. */
export async function compare(
  row: string,
  unit: string,
  rounds: number,
  contenders: Record<string, () => Promise<number>>,
) {
  const samples = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = -1; round < rounds; round++) {
    for (const [name, measure] of Object.entries(contenders)) {
      const sample = await measure();
      if (round >= 0) samples[name].push(sample);
    }
  }
  const ours = median(samples.novaboot);
  const cell = (name, some) => {
    const ratio = name === 'novaboot' ? '' : ` (ratio ${(ours / median(some)).toFixed(2)})`;
    return `${figure(median(some))} ${unit}${ratio}`;
  };
  const cells = Object.entries(samples).map(([name, all]) => {
    const fast = all.filter((sample) => sample < Math.min(...all) + STALL_MS);
    const hasStalled = unit === 'ms' && ours < 10 * STALL_MS && fast.length < all.length;
    const note = hasStalled
      ? `; its ${fast.length} fast of ${all.length}: ${cell(name, fast)}`
      : '';
    return `\n  ${name} ${cell(name, all)}${note}`;
  });
  report(row, cells.join(''));
}

export function mapValues<T, U>(record: Record<string, T>, map: (value: T, name: string) => U) {
  return Object.fromEntries(
    Object.entries(record).map(([name, value]) => [name, map(value, name)]),
  );
}
