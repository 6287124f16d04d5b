import { FhirwickError, messageOf } from '../model/errors.js';

const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
};

export function unreadable(path: string, error: unknown): FhirwickError {
  const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
  return new FhirwickError('input', `Cannot read ${path}: ${cause}.`);
}
