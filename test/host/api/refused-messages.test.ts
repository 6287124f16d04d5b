import { afterAll, expect, it } from 'vitest';
import { exchange, framed, pcim } from '../../support/admission-messages.js';
import { closeWards, Ward } from '../../support/ward.js';

afterAll(closeWards);

it('tells the ward of a refused message until an administrator dismisses it, and again if it comes again', async () => {
  const ward = await Ward.open({}, { adtPort: 0 });
  const { tokens } = ward.gateway.timeline;
  const [nurse, family] = [await tokens.create('read'), await tokens.create('read', 'app', { patient: 'Patient/1' })];
  const noticeFor = async ({ token }: { token: string }) =>
    ((await (await ward.fetch('/ward/notices', 'GET', undefined, token)).json()) as any).refusedMessages;
  const dismiss = (until: number) => ward.fetch('/admin/refused-messages/dismiss', 'POST', { until });
  const message = framed(pcim('77', 'no-such-device', { from: Date.now() }));

  expect(await noticeFor(nurse)).toBeUndefined();
  await exchange(ward.gateway.adtPort!, message);
  const { count, lastAt } = await noticeFor(nurse);
  expect([count, await noticeFor(family)]).toEqual([1, undefined]);
  await dismiss(lastAt - 1);
  expect(await noticeFor(nurse)).toEqual({ count, lastAt });
  await dismiss(lastAt);
  expect(await noticeFor(nurse)).toBeUndefined();
  expect((await ward.json('/admin/refused-messages')).messages).toMatchObject([{ dismissed: true }]);
  await exchange(ward.gateway.adtPort!, message);
  expect(await noticeFor(nurse)).toMatchObject({ count: 1 });
});
