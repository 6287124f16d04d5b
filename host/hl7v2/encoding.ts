// HL7 v2's delimited text, written and read.
import { localInstant, type Zone } from '../model/zone.js';

/** Text is escaped. A list is a field's components, and a list within it subcomponents. */
type Text = string | number | undefined;
export type Component = Text | Text[];
export type Field = Text | Date | Component[] | { repeats: (Text | Component[])[] };

const ESCAPES: Record<string, string> = { '|': 'F', '^': 'S', '&': 'T', '~': 'R', '\\': 'E' };
// Control characters include the segment end and MLLP's framing bytes.
const SPECIAL = /[|^&~\\]|[^ -~\u0080-\uffff]/g;

function escapeText(text: string): string {
  // Two quotes alone are HL7's null, which tells a receiver to delete what it holds.
  if (text === '""') return '\\X2222\\';
  const hex = (char: string): string => `X${char.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
  return text.replace(SPECIAL, (char) => `\\${ESCAPES[char] ?? hex(char)}\\`);
}

function joined(parts: string[], delimiter: string): string {
  return parts.slice(0, parts.findLastIndex((part) => part !== '') + 1).join(delimiter);
}

const encodeText = (text: Text): string => escapeText(String(text ?? ''));
const encodeComponent = (part: Component): string =>
  Array.isArray(part) ? joined(part.map(encodeText), '&') : encodeText(part);

function encodeField(field: Field, zone?: Zone): string {
  if (field instanceof Date) return timestamp(field.getTime(), zone);
  if (Array.isArray(field)) return joined(field.map(encodeComponent), '^');
  return typeof field === 'object' ? field.repeats.map((repeat) => encodeField(repeat)).join('~') : encodeText(field);
}

/** `fields` is keyed by field number. MSH-1 and MSH-2 are written for you. */
export function segment(name: string, fields: Record<number, Field>, zone?: Zone): string {
  const parts = [name];
  for (const [number, field] of Object.entries(fields)) parts[Number(number)] = encodeField(field, zone);
  const all = Array.from(parts, (part) => part ?? '');
  return joined(name === 'MSH' ? [name, '^~\\&', ...all.slice(3)] : all, '|');
}

/** `-0000` is IHE's way to say that UTC is known and the local offset is not. */
export function timestamp(unixMs: number, zone?: Zone): string {
  if (zone) return localInstant(unixMs, zone).replace(/[:T]|-(?!\d\d:\d\d$)/g, '');
  return `${new Date(unixMs).toISOString().replace(/[-:TZ]/g, '')}-0000`;
}

/** A received message, read with the delimiters that it declares. Only the first segment of each name is visible. */
export class Hl7Message {
  private readonly segments = new Map<string, string[]>();

  /** Undefined for text that does not begin with an MSH segment. */
  static parse(text: string): Hl7Message | undefined {
    const [, F, S, R, E, T] = /^\s*MSH([^\w\s])([^\w\s])([^\w\s])([^\w\s])([^\w\s])/.exec(text) ?? [];
    return F && S && R && E && T ? new Hl7Message(text, { F, S, R, E, T }) : undefined;
  }

  private constructor(
    text: string,
    private readonly delimiters: Record<'F' | 'S' | 'R' | 'E' | 'T', string>,
  ) {
    const { F } = delimiters;
    for (const line of text.trimStart().split(/[\r\n]+/)) {
      const [name = '', ...fields] = line.split(F);
      if (!this.segments.has(name)) this.segments.set(name, name === 'MSH' ? [F, ...fields] : fields);
    }
  }

  /** A field's repetitions, each as components of subcomponents. */
  repeats(name: string, field: number): string[][][] {
    const { S, R, T } = this.delimiters;
    const text = this.segments.get(name)?.[field - 1];
    const subcomponents = (component: string): string[] => component.split(T).map((part) => this.unescape(part));
    return text ? text.split(R).map((repeat) => repeat.split(S).map(subcomponents)) : [];
  }

  /** The number of the segment's last field that holds anything. */
  lastField(name: string): number {
    return (this.segments.get(name) ?? []).findLastIndex((field) => field !== '') + 1;
  }

  /** The first repetition's components. */
  components(name: string, field: number): string[] {
    return (this.repeats(name, field)[0] ?? []).map(([first = '']) => first);
  }

  /** Empty where the message has nothing. */
  text(name: string, field: number, component = 1): string {
    return this.components(name, field)[component - 1] ?? '';
  }

  private unescape(text: string): string {
    const meanings = new Map<string, string>(Object.entries(this.delimiters));
    const { E } = this.delimiters;
    const decode = (code: string): string =>
      /^X([0-9a-f]{2})+$/i.test(code) ? Buffer.from(code.slice(1), 'hex').toString() : E + code + E;
    const parts = text.split(E);
    const meaning = (part: string, at: number): string =>
      at === parts.length - 1 ? E + part : (meanings.get(part) ?? decode(part));
    return parts.map((part, at) => (at % 2 === 0 ? part : meaning(part, at))).join('');
  }
}
