import type { Program } from '../lab/program.ts';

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
  const cells = Object.entries(samples).map(([name, all]) => {
    // The Perl client often stalls for a second more. It is compared at its best.
    const fast =
      name === 'Perl' && unit === 'ms'
        ? all.filter((sample) => sample < Math.min(...all) + 700)
        : all;
    const note = fast.length < all.length ? `, ${fast.length} fast runs of ${all.length}` : '';
    const ratio = name === 'novaboot' ? '' : ` (ratio ${(ours / median(fast)).toFixed(2)}${note})`;
    return `${name} ${figure(median(fast))} ${unit}${ratio}`;
  });
  report(row, cells.join(', '));
}

export function mapValues<T, U>(record: Record<string, T>, map: (value: T, name: string) => U) {
  return Object.fromEntries(
    Object.entries(record).map(([name, value]) => [name, map(value, name)]),
  );
}
