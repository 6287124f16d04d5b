// What the importers share: codes, keys, and the list of what could not be carried over.
import { MDC_SYSTEM } from '../../model/capabilities.js';
import { mdc, mdcTerm } from '../../model/mdc.js';
import { ownSystem } from '../../fhir/elements.js';
import type { Concept } from '../../fhir/v011/types.js';
import type { CodeEntry, Description } from '../description.js';
import { readSystem } from '../fields.js';

export type VirtualDeviceEntry = Description['virtualDevices'][number];

export const PLACEHOLDER = 'placeholder';
export const PLACEHOLDER_SYSTEM = ownSystem('import');
const KEY_LENGTH = 32;

export class Draft {
  readonly notes: string[] = [];

  note(text: string): void {
    // A note becomes a YAML comment and a line on a terminal.
    const line = text.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ');
    if (!this.notes.includes(line)) this.notes.push(line);
  }

  /** For a text that a description must have. */
  required(field: string, text: string | undefined): string {
    if (text === undefined) this.note(`${field} is not stated, and has a placeholder.`);
    return text?.replace(/\s+/g, ' ') ?? PLACEHOLDER;
  }

  /** A description holds one coding. MDC is preferred. */
  code(what: string, concept: Concept | undefined): CodeEntry | undefined {
    const codings = (concept?.coding ?? []).flatMap(({ system, code, display }) =>
      system && code ? [{ system: readSystem(system), code, display }] : [],
    );
    const kept = codings.find(({ system }) => system === MDC_SYSTEM) ?? codings[0];
    for (const { system, code } of codings.filter((other) => other !== kept)) {
      this.note(`${what}: the further coding ${system}|${code} is left out.`);
    }
    if (kept?.system !== MDC_SYSTEM) return kept;
    const { referenceId } = mdcTerm(kept) ?? {};
    return mdc(Number(kept.code)).display ?? (referenceId && referenceId === kept.display ? referenceId : kept);
  }

  requiredCode(what: string, concept: Concept | undefined): CodeEntry {
    const code = this.code(what, concept);
    if (code) return code;
    this.note(`${what} has no code, and has a placeholder.`);
    return { system: PLACEHOLDER_SYSTEM, code: PLACEHOLDER, display: concept?.text };
  }

  /** Gives names that are fit to be keys, and that differ even as C names. */
  keys(): (name: string) => string {
    const taken = new Set<string>();
    const folded = (key: string): string => key.toLowerCase().replaceAll('-', '_');
    return (name) => {
      const stem = name.replace(/[^\w-]+/g, '_').replace(/^(?![A-Za-z])/, 'm');
      let key = stem.slice(0, KEY_LENGTH);
      for (let count = 2; taken.has(folded(key)); count++) key = `${stem.slice(0, KEY_LENGTH - 5)}_${count}`;
      taken.add(folded(key));
      if (key !== name) this.note(`The key "${name}" is now "${key}".`);
      return key;
    };
  }
}
