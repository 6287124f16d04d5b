// The client's side of the workflow document's story, for any board that runs examples/oximeter.yaml.
// It knows the device's id, and finds everything else by following links.
import { expect } from 'vitest';
import type { TestGateway } from './gateway.js';
import { waitFor } from './wait.js';

const BASE = '/fhir/workflow';

export class AlertClient {
  constructor(
    private readonly gateway: TestGateway,
    private readonly deviceId: string,
  ) {}

  follow(reference: string): Promise<any> {
    return this.gateway.json(`${BASE}/${reference}`);
  }

  /** The alert of each report so far, with the report's `instant`. */
  async alerts(): Promise<any[]> {
    const reports = await this.gateway.search(`${BASE}/DeviceAlertReport?device=Device/${this.deviceId}`);
    return reports.map(({ alert: [only, ...more], instant }) => (expect(more).toEqual([]), { ...only, instant }));
  }

  until(phase: string): Promise<any> {
    return waitFor(`an alert's ${phase}`, async () => (await this.alerts()).find((alert) => alert.phase === phase));
  }

  /** Reads the setting, puts it back with this value, and waits for the device to confirm. */
  async change(reference: string, value: object): Promise<void> {
    const setting = await this.follow(reference);
    const response = await this.gateway.fetch(`${BASE}/${reference}`, {
      method: 'PUT',
      headers: { 'content-type': 'application/fhir+json', 'if-match': `W/"${setting.meta.versionId}"` },
      body: JSON.stringify({ ...setting, ...value }),
    });
    expect([response.status, await response.json()]).toMatchObject([202, { pending: value }]);
    await waitFor('the device to confirm', async () => !(await this.follow(reference)).pending);
    expect(await this.follow(reference)).toMatchObject({ ...value, lastChange: { type: 'remote' } });
  }

  /** The board must keep measuring an SpO2 from 80 to 89 until this resolves. Its threshold is then 80. */
  async silenceAndLowerThreshold(): Promise<void> {
    const start = await this.until('start');
    expect(start).toMatchObject({
      component: 'vd1/ch1/spo2',
      priority: 'high',
      kind: 'physiological',
      threshold: { value: 90 },
    });
    const { derivedFrom } = await this.follow(start.observation);
    expect((await this.follow(derivedFrom[0])).valueQuantity.value).toBeLessThan(90);

    expect((await this.follow(start.canDisableWith)).allowedCodes).toContain('audio-off');
    await this.change(start.canDisableWith, { valueCode: 'audio-off' });
    expect(await this.until('inactivate')).toMatchObject({
      episode: start.episode,
      state: 'active',
      inactivation: 'audio-off',
    });

    await this.change(start.wasTriggeredBy, { valueQuantity: { value: 80, unit: '%' } });
    expect(await this.until('end')).toMatchObject({ episode: start.episode, threshold: { value: 80 } });
  }
}
