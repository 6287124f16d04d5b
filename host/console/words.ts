export function span(ms: number): string {
  const seconds = Math.max(0, Math.round(ms / 1000));
  if (seconds < 90) return `${seconds} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86_400)} days`;
}

export function ago(time: number | undefined, now: number): string {
  if (time === undefined) return 'never';
  return time > now + 5000 ? `${span(time - now)} ahead` : `${span(now - time)} ago`;
}

export const figure = (count: number): string => count.toLocaleString('en');
export const counted = (count: number, noun: string): string => `${figure(count)} ${noun}${count === 1 ? '' : 's'}`;
export const spaced = (key: string): string => key.replace(/[_-]/g, ' ');
export const deviceLink = (id: string): string => `#/device/${encodeURIComponent(id)}`;
export const wireLink = (id: string): string => `#/wire/${encodeURIComponent(id)}`;
/** Puts bed-9 before bed-10. */
export const inNaturalOrder = new Intl.Collator('en', { numeric: true }).compare;
