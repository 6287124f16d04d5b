// Two patients who have swapped devices. All that is the other one's says `secret`. The readings are synthetic.
import type { GatewayOptions } from '../../host/gateway/options.js';
import { bedsideOn } from './every-kind.js';
import { Ward } from './ward.js';

export const [OWN, OTHER] = ['Patient/own', 'Patient/secret'];
export const OTHERS_PULSE = 211;

export const limit = (value: number) => ({ type: 'Quantity', value: `${value}`, unit: '%' }) as const;

export async function wardOfTwo(options: Partial<GatewayOptions> = {}): Promise<Ward> {
  const ward = await Ward.open({}, options);
  const { registry, settings } = ward.gateway.timeline;
  const time = Date.now() - 600_000;

  // One log spans the hand-over, and the other's first readings are at first taken for our patient's.
  const passed = await bedsideOn(ward, { id: 'passed-on', patient: OWN }, { time });
  await passed.run(28, (second) => ({ spo2: second < 14 ? 80 : 97, pulse: second < 25 ? 60 : OTHERS_PULSE }));
  await passed.drain();
  await registry.assign('passed-on', OTHER, time + 24_500);
  await registry.describe('passed-on', { location: 'Location/secret-bed' });
  await settings.request('passed-on', 'spo2_low', limit(88), { by: 'secret-nurse' });
  await passed.run(14, () => ({ spo2: 80, pulse: OTHERS_PULSE }));
  await passed.drain();

  const inherited = await bedsideOn(ward, { id: 'inherited', patient: OTHER }, { time });
  await inherited.run(1);
  await settings.request('inherited', 'spo2_low', limit(87), { by: 'secret-nurse' });
  await inherited.run(14, () => ({ spo2: 80, pulse: OTHERS_PULSE }));
  await inherited.drain();
  await registry.assign('inherited', OWN, Date.now() + 1, { keepSettings: true });

  await registry.provision([{ id: 'secret-device', patient: OTHER, serialNumber: 'secret-serial' }]);
  return ward;
}
