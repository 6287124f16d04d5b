import { FhirwickError } from '../model/errors.js';
import { MAX_ID_BYTES } from '../wire/oscore-option.js';
import { type Board, regionOf } from './boards.js';

export interface UnitKey {
  secret: Uint8Array;
  keyId: Uint8Array;
}

const FORMAT = 'FWK1';
const HEX_LINE_BYTES = 16;
const HEX_RECORD = { data: 0, end: 1, upperAddress: 4 };

/** The bytes of a `fhirwick_key`. */
export function keyBytes({ secret, keyId }: UnitKey): Buffer {
  if (keyId.length > MAX_ID_BYTES) throw new FhirwickError('input', `A key id is at most ${MAX_ID_BYTES} bytes.`);
  const padding = Buffer.alloc(MAX_ID_BYTES - keyId.length);
  return Buffer.concat([Buffer.from(FORMAT), secret, Buffer.of(keyId.length), keyId, padding]);
}

function hexLine(type: number, address: number, data: Iterable<number> = []): string {
  const record = [[...data].length, (address >> 8) & 0xff, address & 0xff, type, ...data];
  const checksum = -record.reduce((sum, byte) => sum + byte) & 0xff;
  return `:${Buffer.of(...record, checksum).toString('hex')}\r\n`.toUpperCase();
}

/** Intel HEX for the board's key region, or the bare bytes for a board that has no memory map. */
export function keyImage(board: Board, key: UnitKey): { fileName: string; content: Buffer } {
  const bytes = keyBytes(key);
  if (!board.firmware?.chip) return { fileName: 'key.bin', content: bytes };
  const { origin } = regionOf(board, 'KEY');
  let hex = hexLine(HEX_RECORD.upperAddress, 0, [origin >>> 24, (origin >> 16) & 0xff]);
  for (let at = 0; at < bytes.length; at += HEX_LINE_BYTES) {
    hex += hexLine(HEX_RECORD.data, origin + at, bytes.subarray(at, at + HEX_LINE_BYTES));
  }
  return { fileName: 'key.hex', content: Buffer.from(hex + hexLine(HEX_RECORD.end, 0)) };
}
