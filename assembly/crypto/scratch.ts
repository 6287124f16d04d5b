import { FAVOURS_SPEED } from '../bytes';

/** Shared by key derivation and encryption, which never run at once. */
export const SCRATCH: usize = memory.data(FAVOURS_SPEED ? 272 : 240, 8);
