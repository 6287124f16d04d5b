// A gateway that holds one of everything that the API can show. The readings are synthetic.
import { loadDescription } from '../../host/description/load.js';
import { plainExample } from './descriptions.js';
import { Flash } from '../../host/simulator/flash.js';
import { seededRandom } from '../../host/simulator/random.js';
import type { Provisioning } from '../../host/model/services.js';
import { Bedside, type BedsideSetup } from './bedside.js';
import { oximeter, START } from './uplink.js';
import { Ward } from './ward.js';

export const MRN = 'urn:example:mrn|A,1';
/** Two ids of the greatest length, which differ only at the end. */
export const LONG_IDS = ['a', 'b'].map((last) => `${'x'.repeat(63)}${last}`) as [string, string];

export const wardMonitor = () => loadDescription(plainExample('ward-monitor'));

export async function bedsideOn(ward: Ward, device: Provisioning, setup: Partial<BedsideSetup> = {}): Promise<Bedside> {
  const [key] = await ward.gateway.timeline.registry.provision([device]);
  return Bedside.switchOn({
    capabilities: oximeter(),
    key: key!,
    coapUrl: ward.gateway.coapUrl,
    time: START,
    ...setup,
  });
}

export const secondAt = (second: number): string => new Date(START + second * 1000).toISOString();

const SPO2_BY_SECOND = [
  ...[975, [0, 'invalid'], [0, 'unavailable'], [0, 'ongoing'], [0, 'under'], [0, 'over']],
  ...[
    [960, 'questionable', 'calibrating'],
    [960, 'early'],
    [960, 'test', 'demo'],
    [960, 'validated', 'alarm', 'alarm-off'],
  ],
] as const;

async function monitor(ward: Ward, device: Provisioning): Promise<void> {
  const bedside = await bedsideOn(ward, device, { capabilities: await wardMonitor() });
  const { board } = bedside;
  await bedside.run(1);
  board.time = START + 10_000;
  bedside.sense({
    'bp.sys': 120,
    'bp.dia': 80,
    'bp.mean': 187,
    resp: 14,
    temp: 3650,
    posture: 1,
    note: '=1+1 "é"',
    battery: 80,
  });
  board.feed({ time: board.time, waveform: 0, counts: [500, 510, null, 530] });
  await bedside.run(SPO2_BY_SECOND.length, (second) => ({ spo2: SPO2_BY_SECOND[second] as any, pulse: 60 + second }));
  bedside.sense({ 'bp.sys': 190, 'bp.dia': [0, 'invalid'], 'bp.mean': 200, posture: [0, 'unavailable'], note: '' });
  board.core.raise(board.count(), bedside.position('alerts', 'sensor_off'), 2);
  board.core.reportStatus(board.count(), 2, 4);
  board.core.changeSetting(board.count(), bedside.position('settings', 'night_mode'), 1);
  await bedside.drain();
}

/** Twelve readings with an alert, and then firmware that has other metrics and settings. */
async function updated(ward: Ward): Promise<void> {
  const before = await bedsideOn(ward, { id: 'updated', patient: 'Patient/3' });
  await before.run(12, () => ({ spo2: 80 }));
  await before.drain();
  const after = await before.reboot({ capabilities: await wardMonitor() });
  await after.run(1, () => ({ spo2: 955 }));
  await after.drain();
}

/** One reading in a boot that never learns the time. */
async function clockless(ward: Ward): Promise<void> {
  const first = await bedsideOn(ward, { id: 'clockless', patient: 'Patient/4' }, { hasClock: false, time: Date.now() });
  first.inRange = false;
  await first.run(1, () => ({ spo2: 93 }));
  await (await first.reboot()).drain();
}

async function overflowed(ward: Ward): Promise<number> {
  // With no range, so that the pulses are kept as they are, and fill the flash.
  const setup = { capabilities: await loadDescription(plainExample('oximeter')), flash: new Flash(1024, 6) };
  const bedside = await bedsideOn(ward, { id: 'full', patient: 'Patient/5' }, setup);
  const random = seededRandom(1);
  const seconds = 900;
  bedside.inRange = false;
  await bedside.run(seconds, () => ({ pulse: Math.floor(random() * 2 ** 30) }));
  await bedside.drain();
  return seconds;
}

export async function wardWithEveryKind(): Promise<Ward> {
  const ward = await Ward.open();
  const { registry } = ward.gateway.timeline;
  await monitor(ward, { id: 'wm-1', patient: 'Patient/1', serialNumber: 'SN 7', location: 'Location/ward-5' });
  await monitor(ward, { id: LONG_IDS[0], patient: MRN });
  await monitor(ward, { id: LONG_IDS[1] });
  await updated(ward);
  await clockless(ward);
  await overflowed(ward);
  const early = await bedsideOn(ward, { id: 'fast-clock', patient: 'Patient/6' }, { time: Date.now() + 86_400_000 });
  await early.run(1, () => ({ spo2: 94 }));
  await early.drain();
  await registry.provision([{ id: 'boxed' }]);
  await registry.assign('updated', 'Patient/2', START + 5000);
  return ward;
}

/** The resources on every page. */
export async function everyPage(ward: Ward, path: string): Promise<any[]> {
  const resources: any[] = [];
  for (let next: string | undefined = path; next;) {
    const page: any = await ward.json(next);
    if (page.resourceType !== 'Bundle') throw new Error(`${next} gave ${JSON.stringify(page)}`);
    resources.push(...(page.entry ?? []).map((entry: any) => entry.resource));
    next = page.link.find((link: any) => link.relation === 'next')?.url;
  }
  return resources;
}
