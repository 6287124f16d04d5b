// What the commands that work on a store have in common.
import { resolve } from 'node:path';
import type { TimelineOptions } from '../gateway/open-timeline.js';
import type { Timeline } from '../model/services.js';

type Work<Result> = (timeline: Timeline) => Promise<Result>;

const isUrl = (data: string): boolean => data.includes('://');

/** Without the password that a URL may hold. */
function nameOf(data: string): string {
  if (!isUrl(data)) return resolve(data);
  const url = URL.canParse(data) ? new URL(data) : undefined;
  return url ? `${url.protocol}//${url.host}${url.pathname}` : 'the database';
}

async function isMissing(data: string): Promise<boolean> {
  return data !== ':memory:' && (await import('../store/open.js')).lacksStore(data);
}

/** Says so on stderr where `open` has made the store, as a mistyped `--data` would go unnoticed otherwise. */
export async function sayingIfNew<Opened>(data: string, open: () => Promise<Opened>): Promise<Opened> {
  const isNew = await isMissing(data);
  const opened = await open();
  if (isNew) console.error(`Created a new, empty store in ${nameOf(data)}.`);
  return opened;
}

async function open(data: string, options?: TimelineOptions): Promise<Timeline> {
  return (await import('../gateway/open-timeline.js')).openTimeline(data, options);
}

async function using<Result>(timeline: Timeline, work: Work<Result>): Promise<Result> {
  try {
    return await work(timeline);
  } finally {
    await timeline.close();
  }
}

/** For a command that makes the store where there is none. */
export async function withTimeline<Result>(data: string, work: Work<Result>): Promise<Result> {
  return using(await sayingIfNew(data, () => open(data)), work);
}

/** For a command that only reads, and was released as succeeding on a missing store. It makes none, and says so. */
export async function withTimelineIfAny<Result>(
  data: string,
  work: Work<Result>,
  options?: TimelineOptions,
): Promise<Result> {
  if (!(await isMissing(data))) return using(await open(data, options), work);
  console.error(`There is no store in ${nameOf(data)}, so there is nothing to read. Is --data right?`);
  return using(await open(':memory:'), work);
}

/** For a command that refuses a folder with no store. */
export async function withExistingTimeline<Result>(data: string, work: Work<Result>): Promise<Result> {
  if (!isUrl(data)) await (await import('../store/open.js')).requireStore(data);
  return withTimelineIfAny(data, work);
}
