// What the nurse's screen shows when a trial fails while an alert is on that only the new core has.
import { beforeAll, describe, expect, it } from 'vitest';
import { coreAt, FATAL_VALUE, signed, trapping, twoCores } from '../../support/updates/releases.js';
import { simulatedBoard } from '../../support/updates/test-board.js';
import { ID, wear } from '../../support/updates/worn.js';

const NEW_ALERT = '  - { key: falling_spo2, metric: spo2, below: 95, priority: high }\n';

let image: Buffer;
beforeAll(async () => {
  image = signed(await trapping((await coreAt('1.1.0', (text) => text + NEW_ALERT)).wasm));
});

async function onTrial() {
  const ox = await wear(simulatedBoard((await twoCores())[0]), { roundTripMs: 10 });
  await ox.offer(image);
  await ox.untilPhase('trial');
  return Object.assign(ox, {
    async screen() {
      await ox.timeline.upkeep.sweep();
      return (await ox.timeline.entries.activeAlerts()).map(({ patient, alert }) => `${patient} ${alert.key}`);
    },
  });
}

/** The new core raises its alert, is heard, and traps on a pulse. */
async function afterTrap(spo2: number) {
  const ox = await onTrial();
  ox.spo2 = 93;
  await ox.run(5000);
  expect(await ox.screen()).toEqual(['Patient/A falling_spo2']);
  ox.spo2 = spo2;
  await ox.run(2000);
  await ox.call('record', 1, FATAL_VALUE, 0);
  await ox.untilOffer('failed');
  return ox;
}

describe('an alert that the old core lacks', () => {
  it("gives way to the gateway's own for three check-ins, if it is on at a trap", async () => {
    const ox = await afterTrap(93);
    expect(await ox.screen()).toEqual(['Patient/A alert_dropped']);
    await ox.run(14 * 60_000);
    expect(await ox.screen()).toEqual(['Patient/A alert_dropped']);
    await ox.run(60_000);
    expect(await ox.screen()).toEqual([]);
  });

  it('does so too if the gateway hears nothing of the trial until it is over', async () => {
    const ox = await onTrial();
    Object.assign(ox, { spo2: 93, loses: () => true });
    await ox.untilPhase('unacknowledged');
    ox.loses = () => false;
    await ox.untilOffer('failed');
    expect(await ox.screen()).toEqual(['Patient/A alert_dropped']);
  });

  it('leaves nothing on the screen if it had ended', async () => {
    expect(await (await afterTrap(97)).screen()).toEqual([]);
  });

  it("is not the next wearer's concern", async () => {
    const ox = await afterTrap(93);
    await ox.run(1000);
    await ox.timeline.registry.assign(ID, 'Patient/B');
    await ox.run(70_000);
    expect(await ox.screen()).toEqual([]);
  });
});
