import { describe, expect, it } from 'vitest';
import { A, B, BOTH_VERSIONS, WornOximeter, type CoreName } from '../../support/worn-oximeter.js';

describe.each(BOTH_VERSIONS)("a %s device's backlog", (core: CoreName) => {
  async function withBacklog() {
    const ox = await WornOximeter.switchOn(core);
    ox.link.up = false;
    await ox.measure(20, 85);
    ox.board.flush();
    return ox;
  }
  const patientsOf = async (ox: WornOximeter, value: string) =>
    (await ox.readings()).filter((reading) => reading.value.value === value).map(({ patient }) => patient);

  it("is not filed under another device's wearer when the board gets that device's key", async () => {
    const ox = await withBacklog();
    ox.key = (await ox.timeline.registry.provision([{ id: 'ox-2', patient: B }]))[0]!;
    await ox.boot().measure(3, 97);
    await ox.drain();
    expect(await patientsOf(ox, '85')).toEqual([]);
    expect(await patientsOf(ox, '97')).toEqual([B, B, B]);
    expect((await ox.entries('alert', { patients: [B] })).filter(({ cause }) => cause?.value === '85')).toEqual([]);
    expect((await ox.timeline.upkeep.setAside(100)).map(({ reason }) => reason).join()).toContain('another device');
  });

  it('is kept through a new key of its own', async () => {
    const ox = await withBacklog();
    ox.key = await ox.timeline.registry.rekey('ox-1');
    await ox.boot().drain();
    expect(await patientsOf(ox, '85')).toEqual(Array(20).fill(A));
  });
});
