/** An ISO 8601 time as one word in local time: `2026-03-02_10:15:07`. */
export function formatLocalTime(isoTime: string): string {
  const time = new Date(isoTime);
  if (Number.isNaN(time.getTime())) return '?';
  const shifted = new Date(time.getTime() - time.getTimezoneOffset() * 60_000);
  return shifted.toISOString().slice(0, 19).replace('T', '_');
}
