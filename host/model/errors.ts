export type Fault = 'input' | 'not-found' | 'conflict' | 'stale' | 'too-large' | 'unavailable' | 'failed';

/** An expected failure. Its message is shown to the user as it is, so it names the cause and holds no secret. */
export class FhirwickError extends Error {
  constructor(
    readonly fault: Fault,
    message: string,
    /** The field or parameter at fault, where there is one. */
    readonly field?: string,
  ) {
    super(message);
    this.name = 'FhirwickError';
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
