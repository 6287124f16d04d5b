export const BUFFER: usize = memory.data(256, 8);

export function hexOf(pointer: usize, length: usize): string {
  let text = '';
  for (let at: usize = 0; at < length; at++) text += (0x100 + u32(load<u8>(pointer + at))).toString(16).slice(1);
  return text;
}

/** Returns the number of bytes. */
export function putHex(pointer: usize, text: string): u32 {
  for (let at = 0; at < text.length; at += 2) store<u8>(pointer + (at >> 1), I32.parseInt(text.slice(at, at + 2), 16));
  return text.length >> 1;
}
