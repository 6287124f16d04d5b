const BYTES_PER_LINE = 24;

/** The inside of a C array's initializer. */
export function cBytes(bytes: Uint8Array): string {
  const lines: string[] = [];
  for (let at = 0; at < bytes.length; at += BYTES_PER_LINE) {
    lines.push(`  ${bytes.subarray(at, at + BYTES_PER_LINE).join(', ')},`);
  }
  return lines.join('\n');
}

/** Users' text for the inside of a block comment: it cannot close one, open one, splice lines or form a trigraph. */
export function cComment(text: string): string {
  return text
    .replace(/[\p{C}\p{Z}\\]+/gu, ' ')
    .replace(/\*(?=\/)|\/(?=\*)|\?(?=\?)/g, '$& ')
    .trim();
}

/** Users' text as the tail of a macro's name. */
export function cName(text: string): string {
  return text.toUpperCase().replace(/[^A-Z0-9]/g, '_');
}
