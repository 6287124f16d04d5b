// Signed images, as documents: each in parts, so that a block is read without the whole.
import type { ImageInfo } from '../model/updates.js';
import type { Sql } from './database.js';
import * as documents from './documents.js';

const [IMAGES, PARTS, STANDING] = ['images', 'image-parts', 'standing-offers'];
const PART_BYTES = 4096;

/** An offer to every device of a model, which also meets those that first call later. */
export interface StandingOffer {
  image: string;
  since: number;
}

const partIds = ({ id, bytes }: ImageInfo): string[] =>
  Array.from({ length: Math.ceil(bytes / PART_BYTES) }, (_, part) => `${id} ${part}`);

export const info = (sql: Sql, id: string): Promise<ImageInfo | undefined> => documents.get(sql, IMAGES, id);

export async function all(sql: Sql): Promise<ImageInfo[]> {
  return (await documents.list<ImageInfo>(sql, IMAGES)).map(({ body }) => body);
}

export async function add(sql: Sql, image: ImageInfo, file: Buffer): Promise<void> {
  await documents.write(sql, { collection: IMAGES, id: image.id, body: image });
  for (const [part, id] of partIds(image).entries()) {
    const body = file.toString('base64', part * PART_BYTES, (part + 1) * PART_BYTES);
    await documents.write(sql, { collection: PARTS, id, body });
  }
}

export async function remove(sql: Sql, image: ImageInfo): Promise<void> {
  await documents.write(sql, { collection: IMAGES, id: image.id, body: undefined });
  for (const id of partIds(image)) await documents.write(sql, { collection: PARTS, id, body: undefined });
}

/** Fewer than `length` bytes only at the image's end. */
export async function read(sql: Sql, id: string, offset: number, length: number): Promise<Buffer> {
  const first = Math.floor(offset / PART_BYTES);
  const parts: Buffer[] = [];
  for (let part = first; part * PART_BYTES < offset + length; part++) {
    parts.push(Buffer.from((await documents.get<string>(sql, PARTS, `${id} ${part}`)) ?? '', 'base64'));
  }
  const start = offset - first * PART_BYTES;
  return Buffer.concat(parts).subarray(start, start + length);
}

export function standingOffer(sql: Sql, modelClass: string): Promise<StandingOffer | undefined> {
  return documents.get(sql, STANDING, modelClass);
}

export function setStandingOffer(sql: Sql, modelClass: string, offer: StandingOffer | undefined): Promise<void> {
  return documents.write(sql, { collection: STANDING, id: modelClass, body: offer });
}
