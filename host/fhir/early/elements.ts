// Data types as v0.11 and DSTU1 write them.
import { EARLY_MDC_SYSTEM, MDC_SYSTEM, type Code } from '../../model/capabilities.js';
import { codeText } from '../../model/mdc.js';
import type { TokenParameter } from '../search/parameter.js';

export function earlySystem(system: string): string {
  return system === MDC_SYSTEM ? EARLY_MDC_SYSTEM : system;
}

export function earlyConcept(
  first: Code,
  ...others: Code[]
): { coding: { [Name in keyof Code]: Code[Name] }[]; text: string } {
  const coding = [first, ...others].map(({ system, code, display }) => ({
    system: earlySystem(system),
    code,
    display,
  }));
  return { coding, text: codeText(first) };
}

/** Matches an MDC code under either spelling of its system. */
export function codeParameter<Of>(codesOf: (item: Of) => Code[]): TokenParameter<Of> {
  return {
    type: 'token',
    of: (item) => codesOf(item).flatMap((code) => [code, { ...code, system: earlySystem(code.system) }]),
  };
}
