import { expect, test } from 'vitest';
import { packState, unpackState } from '../../../host/store/packed-state.js';
import type { Clock, Context, DeviceState, Progress, Boot } from '../../../host/store/state.js';

// `Required` makes a field that is added to the state a type error here, until it is shown to be stored.
const board: Required<Clock> = { seq: 1, tick: 2, time: 3, uncertainty: null };
const unusual = {
  stepped: -5,
  replay: 1,
  foreign: 1,
  stalledAfter: 30,
  missing: [31, 32],
  previous: [33, 34],
  afterGap: 1,
} satisfies Partial<Progress>;
const progress: Required<Progress> = {
  ...unusual,
  seq: 4,
  tick: 5,
  board,
  gateway: { seq: 6, tick: 7, time: 8, uncertainty: 0 },
};
const boot: Required<Boot> = { index: 9, life: 'aa', number: 10, hash: 'bb', progress };
const context: Required<Context> = {
  key: 11,
  id: 'cc',
  born: 12,
  high: 13,
  seen: -1,
  proven: 1,
  version: 2,
  unbrokenSince: 35,
  inTurn: 0,
  echo: 36,
};
const fresh: DeviceState = { keys: [11, 14], contexts: [], response: 15, boots: 16, backlog: 17 };
const full: Required<DeviceState> = {
  ...fresh,
  ...{ contact: 18, silenceLimit: 19, silent: 1, boot, born: 20, settling: 21, lead: 22, waiting: 1, dropped: 23 },
  ...{
    heard: 37,
    valid: [38, 39, 40],
    digest: 0,
    reviewAt: 41,
    awaiting: 1,
    restate: 1,
    unchecked: 0,
    quick: 2,
    lacking: 1,
  },
  openings: [42, 43],
  contexts: [context, { key: 14, id: 'dd', born: 24, high: -1, seen: 0 }],
  ask: { request: 25, tag: 26, revision: 27, value: -28, expiresAt: 29 },
};
const zeros: DeviceState = {
  ...fresh,
  contact: 0,
  silenceLimit: 0,
  born: 0,
  boot: { ...boot, progress: { seq: 0, tick: 0 } },
};

const single = Object.fromEntries(Object.entries(full).map(([name, value]) => [name, { ...fresh, [name]: value }]));

test.each(Object.entries({ fresh, full, zeros, ...single }))(
  "a device's state comes back as it was stored: %s",
  (_, state) => {
    expect(unpackState(JSON.parse(JSON.stringify(packState(state))))).toEqual(state);
  },
);
