// Durations and sizes as admins write them in the configuration.

export { formatBytes } from '../../text/bytes.ts';

const SECONDS_IN: Record<string, number> = { '': 1, s: 1, m: 60, min: 60, h: 3600, d: 86400 };
const SIZE_PREFIXES = ['', 'k', 'm', 'g', 't'];

/** `90`, `15m`, `2h`. Undefined if it is none of those. */
export function parseSeconds(text: string): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?(s|m|min|h|d)?$/.exec(text.trim()) ?? [];
  return amount === undefined ? undefined : Number(amount) * (SECONDS_IN[unit] ?? 1);
}

/** `4096`, `512K`, `8G`, `8GiB`; all in powers of 1024. */
export function parseBytes(text: string): number | undefined {
  const [, amount, prefix = ''] = /^(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b?$/i.exec(text.trim()) ?? [];
  if (amount === undefined) return undefined;
  return Math.floor(Number(amount) * 1024 ** SIZE_PREFIXES.indexOf(prefix.toLowerCase()));
}

export function formatSeconds(seconds: number): string {
  return seconds >= 60 && seconds % 60 === 0 ? `${seconds / 60} min` : `${+seconds.toFixed(1)} s`;
}
