import { setFlagsFromString } from 'node:v8';

/** V8 would take a batch's objects for long-lived ones, and put those of every later batch in the old heap. */
export function stopPretenuring(): void {
  setFlagsFromString('--no-allocation-site-pretenuring');
}
