const twoDigits = (value: number): string => (value < 10 ? `0${value}` : `${value}`);

/** An ISO 8601 time as one word in local time: `2026-03-02_10:15:07`. */
export function formatLocalTime(isoTime: string): string {
  const time = new Date(isoTime);
  if (Number.isNaN(time.getTime())) return '?';
  // toISOString takes three times as long, which shows in a long list.
  const day = `${time.getFullYear()}-${twoDigits(time.getMonth() + 1)}-${twoDigits(time.getDate())}`;
  const minute = `${twoDigits(time.getHours())}:${twoDigits(time.getMinutes())}`;
  return `${day}_${minute}:${twoDigits(time.getSeconds())}`;
}
