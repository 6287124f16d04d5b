// PUT of a DeviceSetting, against the real core.
import { afterAll, beforeAll, expect, it } from 'vitest';
import { bedsideOn, everyPage, wardMonitor } from '../../support/every-kind.js';
import { closeWards, Ward } from '../../support/ward.js';

const ROOT = '/fhir/workflow';
const CHECK_IN_S = 700;
let ward: Ward;
let token: string;
let devices = 0;

beforeAll(async () => {
  ward = await Ward.open();
  ({ token } = await ward.gateway.timeline.tokens.create('settings', 'night nurse'));
});
afterAll(closeWards);

async function monitor() {
  const id = `wm-${++devices}`;
  const bedside = await bedsideOn(ward, { id }, { capabilities: await wardMonitor() });
  await bedside.drain();
  const read = async (key: string) =>
    (await everyPage(ward, `${ROOT}/DeviceSetting?device=Device/${id}&name=${key}`))[0];
  return { bedside, read };
}

async function put(id: string, body: object | string, headers: object = {}): Promise<{ status: number; body: any }> {
  const response = await fetch(`${ward.gateway.httpUrl}${ROOT}/DeviceSetting/${id}`, {
    method: 'PUT',
    headers: { authorization: `Bearer ${token}`, 'content-type': 'application/fhir+json', ...headers },
    body: typeof body === 'string' ? body : JSON.stringify(body),
  });
  return { status: response.status, body: await response.json() };
}

const percent = (value: unknown) => ({ valueQuantity: { value, unit: '%' } });

it('shows a request as pending until the device confirms, and tells who asked', async () => {
  const { bedside, read } = await monitor();
  const setting = await read('spo2_low');
  expect(setting).toMatchObject({
    ...percent(90),
    allowedValueRange: { low: { value: 70, unit: '%' }, high: { value: 99 } },
  });
  const accepted = await put(
    setting.id,
    { ...setting, ...percent(85.5) },
    { 'if-match': `W/"${setting.meta.versionId}"` },
  );
  expect(accepted).toMatchObject({
    status: 202,
    body: { ...percent(90), pending: { ...percent(85.5), requestedBy: 'night nurse' } },
  });

  await bedside.run(CHECK_IN_S);
  expect(bedside.board.core.setting(bedside.position('settings', 'spo2_low'))).toBe(855);
  const versions = await everyPage(ward, `${ROOT}/DeviceSetting/${setting.id}/_history`);
  expect(versions.map((version) => [version.valueQuantity.value, version.lastChange.type, !!version.pending])).toEqual([
    [85.5, 'remote', false],
    [90, 'requested', true],
    [90, 'initial', false],
  ]);
  const audit = await everyPage(ward, `${ROOT}/AuditEvent?entity=DeviceSetting/${setting.id}&agent-name=night`);
  expect(audit.map(({ subtype, period }) => [subtype[0].code, period?.start])).toEqual([
    ['requested', undefined],
    ['remote', versions[0].since.instant],
  ]);
  expect(audit[1].entity[0].detail[0]).toEqual({ type: 'in-force', valueString: '85.5 %' });
});

it('changes coded and boolean settings, and the report interval', async () => {
  const { bedside, read } = await monitor();
  const wanted = {
    averaging: { valueCode: 'slow' },
    night_mode: { valueBoolean: true },
    report_interval: { valueQuantity: { value: 5 } },
  };
  expect((await read('averaging')).allowedCodes).toEqual(['fast', 'normal', 'slow']);
  for (const [key, value] of Object.entries(wanted)) expect((await put((await read(key)).id, value)).status).toBe(202);
  await bedside.run(CHECK_IN_S);
  for (const [key, value] of Object.entries(wanted)) expect(await read(key)).toMatchObject(value);
});

it('answers 422 naming the field, and then has changed nothing', async () => {
  const { read } = await monitor();
  const cases: [key: string, change: object, field: string][] = [
    ['spo2_low', percent(69.9), 'valueQuantity.value'],
    ['spo2_low', percent(99.1), 'valueQuantity.value'],
    ['spo2_low', percent(85.25), 'valueQuantity.value'],
    ['spo2_low', percent('85'), 'valueQuantity.value'],
    ['spo2_low', { valueQuantity: { value: 85, unit: '/min' } }, 'valueQuantity.unit'],
    ['spo2_low', { valueQuantity: { value: 85, unit: '%', comparator: '<' } }, 'valueQuantity.comparator'],
    ['spo2_low', { valueQuantity: undefined }, 'valueQuantity'],
    ['spo2_low', { valueBoolean: true }, 'valueBoolean'],
    ['spo2_low', { allowedValueRange: { low: { value: 10, unit: '%' } } }, 'allowedValueRange.low.value'],
    ['spo2_low', { name: { code: 'pulse_high' } }, 'name.code'],
    ['spo2_low', { pending: percent(80) }, 'pending'],
    ...['id', 'resourceType', 'device', 'component', 'colour'].map((name): [string, object, string] => [
      'spo2_low',
      { [name]: 'x' },
      name,
    ]),
    ['alarms', { valueCode: 'quiet' }, 'valueCode'],
    ['night_mode', { valueBoolean: 'true' }, 'valueBoolean'],
  ];
  for (const [key, change, field] of cases) {
    const setting = await read(key);
    const { status, body } = await put(setting.id, { ...setting, ...change });
    expect([status, body.issue?.[0].expression]).toEqual([422, [`DeviceSetting.${field}`]]);
    expect(await read(key)).toEqual(setting);
  }
  const { id } = await read('spo2_low');
  expect((await put(id, '{"valueQuantity":{"value":85.00000000000000001}}')).status).toBe(422);
  for (const junk of ['', '{', '[]', '7', '['.repeat(100_000)]) expect((await put(id, junk)).status).toBe(400);
  expect((await put(id, '{}', { 'content-type': 'text/plain' })).status).toBe(415);
  expect((await put('none', percent(85))).status).toBe(404);
});

it('answers 412 to a stale If-Match, and without one takes a stale copy', async () => {
  const { bedside, read } = await monitor();
  const stale = await read('spo2_low');
  bedside.board.core.changeSetting(bedside.board.count(), bedside.position('settings', 'spo2_low'), 880);
  await bedside.drain();
  expect(await read('spo2_low')).toMatchObject({ ...percent(88), lastChange: { type: 'local' } });
  expect(
    (await put(stale.id, { ...stale, ...percent(85) }, { 'if-match': `W/"${stale.meta.versionId}"` })).status,
  ).toBe(412);
  expect((await put(stale.id, { ...stale, ...percent(85) })).status).toBe(202);
});

it('shows that the device refused, or had been changed first', async () => {
  const { bedside, read } = await monitor();
  const { board } = bedside;
  board.core.lockSetting(bedside.position('settings', 'night_mode'), 1);
  await put((await read('night_mode')).id, { valueBoolean: true });
  await put((await read('spo2_low')).id, percent(85));
  board.core.changeSetting(board.count(), bedside.position('settings', 'spo2_low'), 920);
  await bedside.run(CHECK_IN_S);
  expect(await read('night_mode')).toMatchObject({ valueBoolean: false, lastChange: { type: 'refused' } });
  const contested = await read('spo2_low');
  expect(contested).toMatchObject({ ...percent(92), lastChange: { type: 'conflict', request: percent(85) } });
  expect(contested.pending).toBeUndefined();
});

it('takes no request for a revoked device', async () => {
  const { id, device } = await (await monitor()).read('spo2_low');
  await ward.gateway.timeline.registry.revoke(device.split('/')[1]);
  expect((await put(id, percent(85))).status).toBe(409);
});
