/* The machine has only RAM, which keeps the journal through a reset but not a power cut. */
MEMORY {
  FLASH (rx) : ORIGIN = 0x80000000, LENGTH = 512K
  RECORDING (r) : ORIGIN = 0x80080000, LENGTH = 252K
  KEY (r) : ORIGIN = 0x800bf000, LENGTH = 4K
  JOURNAL (r) : ORIGIN = 0x800c0000, LENGTH = 256K
  RAM (rw) : ORIGIN = 0x80100000, LENGTH = 64K
}
PAGE_BYTES = 4K;
STACK_BYTES = 1536;
