import { expect, it } from 'vitest';
import { drained } from '../../../host/firmware/replay.js';
import { launchGateway } from '../../support/gateway.js';
import { AlertClient } from '../../support/story.js';
import { build, clockAt, example, feedOf, hasArmTools, microbit, STACK_MARGIN_BYTES, START } from './support.js';

const NEXT_DAY = 86_400;

const held = (spo2: number, from: number, seconds: number) =>
  Array.from({ length: seconds }, (_, at) => ({ second: from + at, spo2, pulse: 70 }));

it.runIf(hasArmTools())(
  "the micro:bit's alert is silenced and its threshold lowered, and a reset undoes neither",
  async () => {
    const [gateway, { folder }] = await Promise.all([launchGateway(), build(example('oximeter'), 'microbit')]);
    const board = await microbit(folder, gateway, 'ox-1');
    const client = new AlertClient(gateway, 'ox-1');

    await board.play([clockAt(0), ...feedOf(held(97, 0, 5))]);
    let obeyed = false;
    const story = client.silenceAndLowerThreshold().finally(() => (obeyed = true));
    story.catch(() => {});
    for (let second = 5; !obeyed; second += 5) await board.play(feedOf(held(85, second, 5)));
    await story;

    await board.reset();
    const rows = [...held(85, NEXT_DAY, 30), ...held(75, NEXT_DAY + 30, 20)];
    await board.play(drained([clockAt(NEXT_DAY), ...feedOf(rows, NEXT_DAY)]));

    const alerts = await client.alerts();
    expect(alerts.map(({ phase }) => phase)).toEqual(['start', 'inactivate', 'end', 'start']);
    expect(Date.parse(alerts[0].instant)).toBe(START + 15_000);
    expect(Date.parse(alerts[3].instant)).toBe(START + (NEXT_DAY + 40) * 1000);
    expect(alerts[3]).toMatchObject({ threshold: { value: 80 }, inactivation: 'audio-off' });
    const stack = await board.stackHighWater();
    console.log(
      `micro:bit oximeter, with an alert and two changes of settings: stack ${stack} of ${board.stackBytes} B`,
    );
    expect(stack).toBeLessThanOrEqual(board.stackBytes - STACK_MARGIN_BYTES);
    expect(board.diagnostics).toEqual([]);
  },
);
