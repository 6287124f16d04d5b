import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { runCli } from '../support/cli.js';
import { hasPostgres, TestPostgres } from '../support/postgres.js';
import { closeWards, dip, START, Ward } from '../support/ward.js';

describe.runIf(hasPostgres())('on PostgreSQL', () => {
  let server: TestPostgres;
  beforeAll(async () => void (server = await TestPostgres.launch()));
  afterAll(() => closeWards().then(() => server.remove()));

  it('a command that only reads makes no tables, and one that makes them says so', async () => {
    const data = await server.database();
    for (const command of ['export', 'devices'])
      expect(await runCli([command, '--data', data])).toMatchObject({
        code: 0,
        stderr: expect.stringContaining('no store'),
      });
    const client = new pg.Client(data);
    await client.connect();
    const { rows } = await client
      .query("SELECT 1 FROM pg_tables WHERE schemaname = 'public'")
      .finally(() => client.end());
    expect(rows).toEqual([]);
    const token = () => runCli(['token', '--data', data, '--scope', 'read']);
    expect((await token()).stderr).toContain('Created a new, empty store in postgres');
    expect((await token()).stderr).toBe('');
  });

  it("the page's routes give the ward, a history and a preview", async () => {
    const ward = await Ward.open({}, { data: await server.database() });
    expect((await ward.json('/ward')).groups).toEqual([]);
    await ward.feed(dip());
    expect((await ward.json('/ward')).groups[0].group.devices[0].values[0].label).toBe('SpO₂');
    expect((await ward.json('/ward/notices')).clocks.doubtful.count).toBe(0);
    expect((await ward.json('/ward/alerts?patient=Patient/1')).alerts).toMatchObject([{ from: START + 25_000 }]);
    expect((await ward.json('/ward/alerts?patient=Patient/2')).alerts).toEqual([]);
    const assignment = { patient: 'Patient/2', from: START + 40_000 };
    const { moves } = await ward.json('/admin/devices/ox-1/assignment/preview', 'POST', assignment);
    expect(moves).toMatchObject([{ from: 'Patient/1', to: 'Patient/2', readings: 20 }]);
  });
});
