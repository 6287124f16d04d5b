// The kinds of link that a description can name. A name's position is its number in the capabilities.
export const LINK_KINDS = ['serial', 'wifi', 'ble', 'lte-m', 'nb-iot'] as const;
export type LinkKind = (typeof LINK_KINDS)[number];

export interface LinkPace {
  /** Before the first resend. Slow answers raise it. Jitter adds up to half as much again. */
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

export interface ExchangeSpan {
  /** From a request's first copy to its last. */
  resendMs: number;
  /** From its first copy until the device gives it up. */
  giveUpMs: number;
}

/** The most that one request takes, however the time-out has adapted. assembly/exchange.ts keeps to it. */
export function longestSpanOf({ link }: { link?: LinkKind }): ExchangeSpan {
  const resendMs = Math.max(45_000, 6 * (link ? PACES[link] : PROMPT).firstTimeoutMs);
  return { resendMs, giveUpMs: resendMs + (resendMs / 15) * 16 };
}
