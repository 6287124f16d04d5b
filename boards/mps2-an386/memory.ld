/* The AN386 has no flash: its code memory is RAM, which keeps the journal through a reset but not a power cut. */
MEMORY {
  FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 3072K
  RECORDING (r) : ORIGIN = 0x00300000, LENGTH = 252K
  KEY (r) : ORIGIN = 0x0033f000, LENGTH = 4K
  JOURNAL (r) : ORIGIN = 0x00340000, LENGTH = 256K
  SLOTS (r) : ORIGIN = 0x00380000, LENGTH = 136K
  RAM (rw) : ORIGIN = 0x20000000, LENGTH = 4096K
}
PAGE_BYTES = 4K;
STACK_BYTES = 128K;

/* Two pages of state, and two slots. */
slots_start = ORIGIN(SLOTS);
slot_page_bytes = PAGE_BYTES;
slot_pages = (LENGTH(SLOTS) / PAGE_BYTES - 2) / 2;
