import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { columnsOf } from '../../../host/model/capabilities.js';
import { FhirwickError } from '../../../host/model/errors.js';
import { LIMITS } from '../../../host/model/limits.js';
import { intervalOf } from '../../../host/wire/column-stream.js';
import { decodeColumns } from '../../../host/wire/columns.js';
import { mixedDevice } from '../../support/signals.js';
import { oximeter } from '../../support/uplink.js';
import { deviceOf } from '../../support/wearables.js';

const EXAMPLE = '673a5323';
const decode = (hex: string) => decodeColumns([[Buffer.from(hex, 'hex')]], columnsOf(oximeter()));

describe('the stream of all columns', () => {
  it('reads the example of docs/columns.md', () => {
    const readings = decode(EXAMPLE).map((column) => column.flatMap(({ offsetMs, value }) => [offsetMs, value]));
    expect(readings).toEqual([
      [0, 97, 1000, 97],
      [0, 72, 1000, 71],
    ]);
  });

  it('refuses one that is cut short, or has bytes after its end', () => {
    expect(() => decode(EXAMPLE.slice(0, 4))).toThrow(FhirwickError);
    expect(() => decode(`${EXAMPLE}00000000`)).toThrow(/bytes after its end/);
  });

  it('answers any bytes with readings in order and within the limits, or an input error', () => {
    const columns = columnsOf(mixedDevice());
    const byte = fc.oneof(fc.nat(255), fc.constant(255));
    const property = fc.property(fc.array(byte, { maxLength: 40, size: 'max' }), (bytes) => {
      try {
        const times = decodeColumns([[Uint8Array.from(bytes)]], columns).map((held) =>
          held.map(({ offsetMs }) => offsetMs),
        );
        const isSound = (held: number[]) =>
          held.every((ms, at) => ms >= (held[at - 1] ?? 0) && ms <= LIMITS.durationMs);
        return times.every(isSound) && times.flat().length <= LIMITS.readingsPerRecord;
      } catch (error) {
        return error instanceof FhirwickError && error.fault === 'input';
      }
    });
    fc.assert(property, { seed: 6, numRuns: 2000 });
  });

  it.each([
    [{ unit: 'ms' }, [1, 1]],
    [{ unit: 's', decimals: 3 }, [1, 1]],
    [{ unit: 's', decimals: 1 }, [100, 1]],
    [{ unit: 's', decimals: 6 }, [1, 1000]],
    [{ unit: 'ms', scale: 0.9765625 }, [125, 128]],
    [{ unit: 'ms', period: '1s' }, undefined],
    [{ unit: 'kg' }, undefined],
  ])('takes %j for intervals of %j ms', (metric, fraction) => {
    const ms = intervalOf(columnsOf(deviceOf([[{ key: 'rr', ...metric }]], '60s'))[0]!);
    expect(ms && [ms.numerator, ms.denominator]).toEqual(fraction);
  });
});
