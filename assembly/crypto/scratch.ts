/** Shared by key derivation and encryption, which never run at once. */
export const SCRATCH: usize = memory.data(240, 8);
