import { describe, expect, it } from 'vitest';
import { ResponseNumbers } from '../../../host/intake/response-numbers.js';
import type { Context, DeviceState } from '../../../host/store/state.js';
import { asBuffer, OPTION, parseMessage } from '../../../host/wire/coap.js';
import { parseOscoreOption } from '../../../host/wire/oscore-option.js';
import { A, BOTH_VERSIONS, DAY, WornOximeter } from '../../support/worn-oximeter.js';

/** The Partial IV of each different response from now on. A retransmission's copy counts once. */
function watchNonces(ox: WornOximeter): () => string[] {
  const byResponse = new Map<string, string>();
  const serve = ox.serve.bind(ox);
  ox.serve = async (datagram) => {
    const reply = await serve(datagram);
    const message = reply && parseMessage(asBuffer(reply));
    const option = message?.options.find(({ number }) => number === OPTION.oscore);
    if (option)
      byResponse.set(message!.payload.toString('hex'), parseOscoreOption(option.value)!.partialIv!.toString('hex'));
    return reply;
  };
  return () => [...byResponse.values()];
}

describe.each(BOTH_VERSIONS)('the nonces of responses to a %s device', (core) => {
  it('do not repeat after a restore, though the clock was once ahead and the lost requests are played again', async () => {
    const ox = await WornOximeter.provision(core, A, 30 * DAY);
    const nonces = watchNonces(ox);
    const report = async (times: number) => {
      for (let left = times; left > 0; left--) await ox.measure(1, 97).then(() => ox.drain());
    };
    ox.boot();
    await report(2);
    ox.gatewayErrorMs = 0;
    await report(2);
    const restore = await ox.backUp();
    const backedUp = ox.sent.length;
    await report(20);
    const before = nonces().length;

    restore();
    await ox.wait(1);
    for (const datagram of ox.sent.slice(backedUp)) await ox.serve(datagram);
    await report(20);
    expect(nonces().length - before).toBeGreaterThanOrEqual(40);
    expect(new Set(nonces()).size).toBe(nonces().length);
  });
});

describe('response numbers', () => {
  const stored = () => ({ response: 9e9 }) as DeviceState;
  const context = (proven?: 1) => ({ born: 7, proven }) as Context;
  function started(server?: string): ResponseNumbers {
    const numbers = new ResponseNumbers();
    numbers.follow(server);
    return numbers;
  }
  /** As the replay window and a commit would. */
  const take = (numbers: ResponseNumbers, state: DeviceState, from: Context, sequenceNumber: number) =>
    numbers.next(1, Object.assign(state, { response: state.response + 1 }), from, sequenceNumber);

  it.each([
    ['an unproven context', context(), 0],
    ['a context that has outrun its share of the bits', context(1), 2 ** 20],
  ])('are counted for %s, across gateways and restores', (_, from, sequenceNumber) => {
    const run = (state: DeviceState, gateways: ResponseNumbers[]) =>
      Array.from({ length: 100 }, (_, at) => take(gateways[at % gateways.length]!, state, from, sequenceNumber));
    const all = [...run(stored(), [started(), started()]), ...run(stored(), [started()])];
    expect(new Set(all).size).toBe(200);
    expect(all.every((number) => number > 9e9 && number < 2 ** 39)).toBe(true);
  });

  it("are drawn anew when the database's server changes under a running gateway", () => {
    const numbers = started('one');
    const first = take(numbers, stored(), context(1), 5);
    numbers.follow('one');
    expect(take(numbers, stored(), context(1), 6)).toBe(first + 1);
    numbers.follow('another');
    expect(take(numbers, stored(), context(1), 5)).not.toBe(first);
  });
});
