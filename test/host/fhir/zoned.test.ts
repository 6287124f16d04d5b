import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { exact, stringify } from '../../../host/fhir/json.js';
import { inZone } from '../../../host/fhir/zoned.js';
import { localInstant, zoneNamed } from '../../../host/model/zone.js';

describe('a zone', () => {
  it.each([
    ['Europe/Oslo', '2026-10-25T00:59:59.999Z', '2026-10-25T02:59:59.999+02:00'],
    ['Europe/Oslo', '2026-10-25T01:00:00.000Z', '2026-10-25T02:00:00.000+01:00'],
    ['America/St_Johns', '2026-03-08T05:29:59.000Z', '2026-03-08T01:59:59.000-03:30'],
    ['America/St_Johns', '2026-03-08T05:30:00.000Z', '2026-03-08T03:00:00.000-02:30'],
    ['Europe/London', '2026-01-01T00:00:00.000Z', '2026-01-01T00:00:00.000+00:00'],
    ['+05:45', '2026-12-31T20:00:00.000Z', '2027-01-01T01:45:00.000+05:45'],
  ])('writes a time in %s: %s', (name, utc, local) => {
    expect(localInstant(Date.parse(utc), zoneNamed(name))).toBe(local);
  });

  it('never moves an instant', () => {
    const zones = fc.constantFrom(...['Africa/Monrovia', 'Australia/Lord_Howe', 'Pacific/Apia'].map(zoneNamed));
    const holds = fc.property(zones, fc.integer({ min: -3e12, max: 4e12 }), (zone, time) => {
      expect(Date.parse(localInstant(time, zone))).toBe(time);
    });
    fc.assert(holds, { seed: 1, numRuns: 200 });
  });

  it.each(['Mars/Olympus', '+25:00', ''])('refuses "%s"', (name) => {
    expect(() => zoneNamed(name)).toThrow(/is no time zone/);
  });

  it("changes a resource's times, and neither its text nor its digits", () => {
    const time = '2026-07-01T10:00:00.000Z';
    const body = { component: [{ effectivePeriod: { end: time }, valueString: time, value: exact('36.50') }] };
    expect(stringify(inZone(body, zoneNamed('Europe/Oslo')))).toBe(
      `{"component":[{"effectivePeriod":{"end":"2026-07-01T12:00:00.000+02:00"},"valueString":"${time}","value":36.50}]}`,
    );
  });
});
