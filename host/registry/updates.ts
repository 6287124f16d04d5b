// Signed images, and which devices they are offered to.
import type { Actor } from '../model/audit.js';
import type { Capabilities } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import {
  describeOffer,
  firmwareVersionOf,
  MAX_IMAGE_BYTES,
  UNHEEDED_AFTER,
  UPDATE_FAILURES,
  type DeviceUpdate,
  type ImageInfo,
  type Recipients,
  type Updates,
} from '../model/updates.js';
import type { LockedDevice } from '../state/locked-device.js';
import { updateDevices } from '../state/update-devices.js';
import { isFor, offerTo, withdrawFrom } from '../state/offers.js';
import * as devices from '../store/devices.js';
import * as images from '../store/images.js';
import type { Backend } from '../timeline/backend.js';
import { isAltered, parseImage, sha256, uuidText, versionText } from '../wire/mcuboot.js';

/** In one transaction. It bounds how long a device's commit waits behind a rollout's. */
const DEVICES_PER_STEP = 200;

type Row = Awaited<ReturnType<typeof devices.select>>[number];

/** Throws for a file that no device could take. */
export function describeImage(file: Buffer): ImageInfo {
  if (file.length > MAX_IMAGE_BYTES) throw new FhirwickError('too-large', `An image is at most ${MAX_IMAGE_BYTES} B.`);
  const image = parseImage(file);
  if (!image || isAltered(image)) {
    throw new FhirwickError('input', `The image is refused: ${UPDATE_FAILURES[image ? 'altered' : 'malformed']}.`);
  }
  const hash = sha256(file).toString('hex');
  const { version, counter } = image;
  const modelClass = image.class && uuidText(image.class);
  return {
    id: hash.slice(0, 8),
    sha256: hash,
    bytes: file.length,
    version: versionText(version),
    counter,
    class: modelClass,
  };
}

export function createUpdates(backend: Backend): Updates {
  const { database, cache } = backend;
  const firmwareOf = ({ profile }: Row): Promise<Capabilities | undefined> =>
    cache.capabilities(database, profile.described[0] ?? '');

  async function stored(id: string): Promise<ImageInfo> {
    const image = await images.info(database, id);
    if (image) return image;
    throw new FhirwickError('not-found', `There is no image ${JSON.stringify(id)}.`);
  }

  /** Every name is checked before anything changes. */
  async function named(ids: string[]): Promise<Row[]> {
    const rows = await devices.select(database, { ids });
    const known = new Set(rows.map(({ id }) => id));
    const unknown = ids.find((id) => !known.has(id));
    if (unknown === undefined) return rows;
    throw new FhirwickError('not-found', `No device ${JSON.stringify(unknown)} has been provisioned.`);
  }

  async function allThat(matches: (row: Row) => Promise<boolean> | boolean): Promise<Pick<Row, 'id' | 'device'>[]> {
    const found = [];
    for await (const row of devices.each(database, {}, DEVICES_PER_STEP)) {
      if (await matches(row)) found.push({ id: row.id, device: row.device });
    }
    return found;
  }

  async function change(
    rows: Pick<Row, 'id' | 'device'>[],
    work: (locked: LockedDevice) => Promise<boolean>,
  ): Promise<string[]> {
    const changed: string[] = [];
    for (let at = 0; at < rows.length; at += DEVICES_PER_STEP) {
      const step = rows.slice(at, at + DEVICES_PER_STEP);
      const numbers = step.map(({ device }) => device);
      const ids = await updateDevices(backend, numbers, async (locked) => {
        const found: string[] = [];
        for (const { id, device } of step) if (await work(locked.get(device)!)) found.push(id);
        return found;
      });
      changed.push(...ids);
    }
    return changed;
  }

  async function withdraw(id: string, from: Recipients, by: Actor): Promise<string[]> {
    const { class: modelClass } = await stored(id);
    if (from === 'all' && modelClass) {
      await database.transaction(async (sql) => {
        const standing = await images.standingOffer(sql, modelClass);
        if (standing?.image === id) await images.setStandingOffer(sql, modelClass, undefined);
      });
    }
    const rows = await (from === 'all' ? allThat(({ profile }) => profile.offer?.image === id) : named(from));
    return change(rows, (locked) => withdrawFrom(locked, id, by));
  }

  async function updateOf(row: Row): Promise<DeviceUpdate> {
    const capabilities = await firmwareOf(row);
    const running = capabilities && firmwareVersionOf(capabilities);
    if (!row.profile.offer) return { device: row.id, running };
    const { told, ...offer } = row.profile.offer;
    const isUnheeded = !told && (row.state.offered ?? 0) > UNHEEDED_AFTER;
    return { device: row.id, running, offer, summary: describeOffer(offer, isUnheeded) };
  }

  return {
    async add(bytes) {
      const file = Buffer.from(bytes);
      const image = describeImage(file);
      await database.transaction(async (sql) => {
        const other = await images.info(sql, image.id);
        // To a device, the id 0 is no image.
        if (parseInt(image.id, 16) === 0 || (other && other.sha256 !== image.sha256))
          throw new FhirwickError('conflict', `The id ${image.id} is taken. Sign the image again, for another.`);
        if (!other) await images.add(sql, image, file);
      });
      return image;
    },

    images: () => images.all(database),

    async remove(id, by) {
      const image = await stored(id);
      await withdraw(id, 'all', by);
      await database.transaction((sql) => images.remove(sql, image));
    },

    async offer(id, to, by) {
      const image = await stored(id);
      const give = (locked: LockedDevice): Promise<boolean> => offerTo(locked, image, by);
      if (to !== 'all') {
        const rows = await named(to);
        const revoked = rows.find(({ state }) => state.keys.length === 0);
        if (revoked) throw new FhirwickError('conflict', `The device ${revoked.id} has been revoked.`);
        return change(rows, give);
      }
      const modelClass = image.class;
      if (!modelClass) throw new FhirwickError('input', 'The image has no class, so name the devices that it is for.');
      await database.transaction((sql) =>
        images.setStandingOffer(sql, modelClass, { image: id, since: backend.now() }),
      );
      const rows = await allThat(async (row) => {
        const capabilities = await firmwareOf(row);
        return row.state.keys.length > 0 && capabilities !== undefined && isFor(image, capabilities);
      });
      return change(rows, give);
    },

    withdraw,

    async list(query) {
      const updates: DeviceUpdate[] = [];
      for (const row of await devices.select(database, query)) updates.push(await updateOf(row));
      return updates;
    },
  };
}
