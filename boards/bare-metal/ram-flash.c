/* For a board with no flash: RAM that keeps the rules of flash with this build's write unit. */
#include <string.h>

#include "chip.h"

#define ERASED 0xffffffffu

void ram_flash_write(uint32_t address, const void *from, uint32_t length) {
  uint32_t *to = journal_start + address / 4;
  if ((address | length) % FHIRWICK_WRITE_UNIT != 0) board_fail("a write to part of a unit");
  for (uint32_t i = 0; i < length / 4; i++) {
    /* Flash with ECC takes one write between erases. Flash without can go on clearing bits. */
    if (FHIRWICK_WRITE_UNIT > 4 && to[i] != ERASED) board_fail("a second write to a unit");
    to[i] &= ((const uint32_t *)from)[i];
  }
}

void ram_flash_erase(uint32_t address) { memset(journal_start + address / 4, 0xff, board_port.page_size); }
