// A frame's bytes as segments that can be read one by one, and the way to refuse them.
import { isUtf8 } from 'node:buffer';
import type { Zone } from '../../model/zone.js';
import { Hl7Message } from '../encoding.js';

/** HL7 table 0357. */
export const FAULTS = {
  sequence: ['100', 'Segment sequence error'],
  missing: ['101', 'Required field missing'],
  invalid: ['102', 'Data type error'],
  unlisted: ['103', 'Table value not found'],
  type: ['200', 'Unsupported message type'],
  event: ['201', 'Unsupported event code'],
  unknown: ['204', 'Unknown key identifier'],
  internal: ['207', 'Application internal error'],
} as const;

/** Its message is listed and logged, so it quotes nothing of a patient. */
export class Refusal extends Error {
  constructor(
    readonly fault: keyof typeof FAULTS,
    message: string,
  ) {
    super(message);
  }
}

/** What a message is read by. */
export interface Conventions {
  /** As a destination's: PID-3's assigning authority, by identifier system. */
  authorities?: Record<string, string>;
  /** Of times that give no offset. */
  zone?: Zone;
}

/** HL7's way to say that a value is to be deleted. */
const NULL = '""';
const tidy = (text: string): string => (text === NULL ? '' : text.trim());

export class Segment {
  constructor(
    readonly name: string,
    private readonly message: Hl7Message,
  ) {}

  /** A field's repetitions, each as components of subcomponents. */
  repeats(field: number): string[][][] {
    return this.message.repeats(this.name, field).map((repeat) => repeat.map((component) => component.map(tidy)));
  }

  components(field: number): string[] {
    return this.message.components(this.name, field).map(tidy);
  }

  text(field: number, component = 1): string {
    return this.components(field)[component - 1] ?? '';
  }
}

const linesOf = (text: string): string[] => text.trim().split(/[\r\n]+/);

/** UTF-8 is believed where the bytes are that, as senders often leave MSH-18 empty or wrong. */
function decode(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  const latin1 = bytes.toString('latin1');
  const part = /^8859\/([2-8]|15)$/.exec(Hl7Message.parse(linesOf(latin1)[0]!)?.text('MSH', 18) ?? '')?.[1];
  return part ? new TextDecoder(`iso-8859-${part}`).decode(bytes) : latin1;
}

export class Received {
  readonly header: Segment;

  /** Undefined for bytes that do not begin with an MSH segment. */
  static parse(bytes: Buffer): Received | undefined {
    const [first = '', ...lines] = linesOf(decode(bytes));
    const header = Hl7Message.parse(first);
    return header && new Received(header, first.slice(0, 'MSH|^~\\&'.length), lines);
  }

  private constructor(
    header: Hl7Message,
    private readonly opening: string,
    /** All but the MSH. */
    readonly lines: string[],
  ) {
    this.header = new Segment('MSH', header);
  }

  /** Those of these names, in order. */
  segments(...names: string[]): Segment[] {
    return this.lines.flatMap((line) => {
      const name = line.split(this.opening[3]!, 1)[0]!;
      return names.includes(name) ? new Segment(name, Hl7Message.parse(`${this.opening}\r${line}`)!) : [];
    });
  }
}

/** Short, and safe to print. */
export const shown = (text: string, most = 64): string => text.slice(0, most).replace(/[\p{Cc}\p{Cs}]/gu, '?');
