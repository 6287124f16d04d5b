import { FhirwickError, messageOf } from '../model/errors.js';

/** Something wrong with a row or a header. Whoever knows the file and the line adds them, with `located`. */
export class Problem extends Error {
  constructor(
    cause: string,
    /** Where it is not the line being read. */
    readonly line?: number,
  ) {
    super(cause);
  }
}

export function located(error: unknown, path: string, line?: number): unknown {
  if (!(error instanceof Problem)) return error;
  const at = error.line ?? line;
  // A message may quote the file, whose control characters must not reach a terminal.
  const cause = error.message.replace(/\p{Cc}/gu, '\ufffd');
  return new FhirwickError('input', `${path}${at === undefined ? '' : `:${at}`}: ${cause}`);
}

/** `field` is a path such as `alerts/0/below`, which `YamlSource.errorAt` turns into a line. */
export function refuse(field: string, cause: string): never {
  throw new FhirwickError('input', cause, field);
}

/** Puts `field` before the path of any error in `read`. */
export function within<Value>(field: string, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    const inner = error instanceof FhirwickError ? error.field : undefined;
    return refuse(inner ? `${field}/${inner}` : field, messageOf(error));
  }
}
