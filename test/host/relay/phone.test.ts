import { beforeAll, describe, expect, it } from 'vitest';
import { journalLastsMs } from '../../../host/simulator/endurance.js';
import { alertAfterConnectionMs, drainDayMs, Phone, snapshotOnAir } from '../../support/phone.js';
import { firmwareOf, type Firmware } from '../../support/rig.js';

let oximeter: Firmware;
beforeAll(async () => void (oximeter = await firmwareOf('examples/oximeter.yaml')));

describe('through a simulated phone', () => {
  it('a snapshot is one notification at an ATT MTU of 185, and two at 23', () => {
    expect(snapshotOnAir(oximeter, 185).upBytes).toBeLessThanOrEqual(34 + 5 + 17);
    expect(snapshotOnAir(oximeter, 23).upBytes).toBeLessThanOrEqual(34 + 5 + 2 * 17);
  });

  it('an alert arrives within a second of the connection, ahead of the backlog', () => {
    expect(alertAfterConnectionMs(oximeter, 185)).toBeLessThan(1000);
  });

  it("a day of the oximeter's backlog drains in under 2 minutes", () => {
    expect(drainDayMs(oximeter, 185)).toBeLessThan(120_000);
  });

  it.each([
    ['oximeter', 32],
    ['ecg-patch', 128],
  ])("the %s's journal lasts as long as `check` says, and not much longer", async (name, kib) => {
    const firmware = await firmwareOf(`examples/${name}.yaml`);
    const lastsMs = (await journalLastsMs(firmware.capabilities, kib))!;
    const losesAfter = (ms: number) => {
      const phone = new Phone(firmware, 247, kib).measureFor(ms);
      phone.visit();
      return phone.arrivals.some(({ record }) => record.kind === 'gap');
    };
    expect([losesAfter(0.95 * lastsMs), losesAfter(1.2 * lastsMs)]).toEqual([false, true]);
  });
});
