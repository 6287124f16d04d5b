/* For a board with no flash: update slots in RAM, which keep the rules of flash with ECC. */
#include <string.h>

#include "chip.h"
#include "fhirwick_update.h"

/* Placed by the board's memory.ld. The address of each of the last two is a number. */
extern uint8_t slots_start[];
extern char slot_page_bytes[], slot_pages[];

static bool slots_read(uint32_t address, void *to, uint32_t length) {
  memcpy(to, slots_start + address, length);
  return true;
}

static void slots_write(uint32_t address, const void *from, uint32_t length) {
  for (uint32_t at = 0; at < length; at++) {
    if (slots_start[address + at] != 0xff) board_fail("a second write to a slot's unit");
  }
  memcpy(slots_start + address, from, length);
}

static void slots_erase(uint32_t address) { memset(slots_start + address, 0xff, (size_t)slot_page_bytes); }

void slots_use(void) {
  static const fhirwick_update_port port = {
      .page_size = (uint32_t)slot_page_bytes,
      .slot_pages = (uint32_t)slot_pages,
      .flash_read = slots_read,
      .flash_write = slots_write,
      .flash_erase = slots_erase,
      .mapped = slots_start,
  };
  if (fhirwick_update_use(&port) != FHIRWICK_OK) board_fail("the slots were refused");
}
