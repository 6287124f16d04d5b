import { expect, it } from 'vitest';
import { readDeviceList, readPostedDeviceList } from '../../../host/registry/device-list.js';
import { fileWith } from '../../support/replay.js';

const LIST = 'id,patient,Ward\nox-1,Patient/1,Location/ward-5\n';

it('passes over an unknown column aloud', async () => {
  const notices: string[] = [];
  expect(await readDeviceList(fileWith(LIST), (notice) => notices.push(notice))).toEqual([
    { id: 'ox-1', patient: 'Patient/1' },
  ]);
  expect(notices).toEqual([expect.stringContaining('"Ward" is ignored')]);
});

it('refuses an unknown column in a posted list, whose sender would hear nothing', async () => {
  await expect(readPostedDeviceList(Buffer.from(LIST))).rejects.toThrow('The list:1: the column "Ward" is unknown');
});
