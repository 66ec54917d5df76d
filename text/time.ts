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

/** In its two largest units: `48s`, `2m10s`, `3h05m`. */
export function formatLength(seconds: number): string {
  const whole = Math.max(0, Math.round(seconds));
  const minutes = Math.floor(whole / 60);
  if (minutes === 0) return `${whole}s`;
  if (minutes < 60) return `${minutes}m${twoDigits(whole % 60)}s`;
  return `${Math.floor(minutes / 60)}h${twoDigits(minutes % 60)}m`;
}

/** For a guess, which must not look more exact than it is. */
export function formatRoughly(seconds: number): string {
  const minutes = seconds / 60;
  if (minutes < 1) return 'under 1 min';
  if (minutes >= 90) return `about ${Math.round(minutes / 30) / 2} h`;
  return `about ${minutes < 15 ? Math.round(minutes) : Math.round(minutes / 5) * 5} min`;
}
