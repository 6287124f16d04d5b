// The kinds of link that a description can name. A name's position is its number in the capabilities.
export const LINK_KINDS = ['serial', 'wifi', 'ble', 'lte-m', 'nb-iot'] as const;
export type LinkKind = (typeof LINK_KINDS)[number];

export interface LinkPace {
  /** Before the first resend, until round trips have been seen. Jitter adds up to half as much again. */
  firstTimeoutMs: number;
  /** How often a device calls while it has an active alert. */
  alertCheckInMs: number;
}

const PROMPT: LinkPace = { firstTimeoutMs: 2000, alertCheckInMs: 5000 };
const PACES: Record<LinkKind, LinkPace> = {
  serial: PROMPT,
  wifi: PROMPT,
  ble: PROMPT,
  'lte-m': { firstTimeoutMs: 5000, alertCheckInMs: 30_000 },
  'nb-iot': { firstTimeoutMs: 15_000, alertCheckInMs: 60_000 },
};

export function paceOf({
  link,
  report,
}: {
  link?: LinkKind;
  report: { checkInMs: number; alertCheckInMs?: number };
}): LinkPace {
  const { firstTimeoutMs, alertCheckInMs } = link ? PACES[link] : PROMPT;
  return { firstTimeoutMs, alertCheckInMs: Math.min(report.alertCheckInMs ?? alertCheckInMs, report.checkInMs) };
}
