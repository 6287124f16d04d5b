// The lines of assembly/config.ts, and the words of its tables.
export const NONE = -1;

export const halves = (low: number, high: number): number => low | (high << 16);
export const bytes = (...four: number[]): number =>
  four.reduce((word, byte, at) => word | ((byte & 0xff) << (8 * at)), 0);

export const constant = (name: string, type: string, value: number | boolean): string =>
  `export const ${name}: ${type} = ${value};`;

export function table(name: string, type: 'i32' | 'u8', values: number[]): string {
  const address = values.length ? `memory.data<${type}>([${values.map((value) => value | 0).join(', ')}], 4)` : '0';
  return `export const ${name}: usize = ${address};`;
}
