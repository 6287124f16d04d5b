/* What a board keeps of updates: whole records, added to two pages in turn, so a power cut leaves the last or the next. */
#include <string.h>

#include "fhirwick_update_parts.h"

#define FORMAT 0x31555746u /* "FWU1" */
#define RECORD_BYTES ((uint32_t)sizeof(fhirwick_update_record))
#define port fhirwick_update_flash

const fhirwick_update_port *fhirwick_update_flash;
fhirwick_update_record fhirwick_kept;

/* The page with the newest record, and where the next goes. A boot adds nothing to a page that it did not erase. */
static uint32_t page, next;

/* FNV-1a. */
static uint32_t check_of(const fhirwick_update_record *record) {
  uint32_t sum = 0x811c9dc5u;
  for (size_t at = 0; at < offsetof(fhirwick_update_record, check); at++) {
    sum = (sum ^ ((const uint8_t *)record)[at]) * 0x01000193u;
  }
  return sum;
}

void fhirwick_kept_mount(uint32_t firmware) {
  fhirwick_update_record found;
  memset(&fhirwick_kept, 0, RECORD_BYTES);
  page = 0, next = port->page_size;
  for (uint32_t each = 0; each < FHIRWICK_STATE_PAGES; each++) {
    for (uint32_t at = 0; at + RECORD_BYTES <= port->page_size; at += RECORD_BYTES) {
      if (!port->flash_read(each * port->page_size + at, &found, RECORD_BYTES)) continue;
      if (found.format != FORMAT || found.check != check_of(&found)) continue;
      if (found.sequence > fhirwick_kept.sequence) fhirwick_kept = found, page = each;
    }
  }
  if (fhirwick_kept.format == FORMAT && fhirwick_kept.firmware == firmware) return;
  /* A probe has written other firmware, which the slots' cores may not fit. */
  uint32_t sequence = fhirwick_kept.sequence;
  memset(&fhirwick_kept, 0, RECORD_BYTES);
  fhirwick_kept.format = FORMAT, fhirwick_kept.sequence = sequence, fhirwick_kept.firmware = firmware;
}

static bool append(uint32_t to_page, uint32_t at) {
  fhirwick_update_record written;
  uint32_t address = to_page * port->page_size + at;
  fhirwick_kept.sequence++;
  fhirwick_kept.check = check_of(&fhirwick_kept);
  port->flash_write(address, &fhirwick_kept, RECORD_BYTES);
  if (!port->flash_read(address, &written, RECORD_BYTES) || memcmp(&written, &fhirwick_kept, RECORD_BYTES)) return false;
  page = to_page, next = at + RECORD_BYTES;
  return true;
}

bool fhirwick_kept_save(void) {
  if (next + RECORD_BYTES <= port->page_size && append(page, next)) return true;
  next = port->page_size;
  port->flash_erase((1 - page) * port->page_size);
  return append(1 - page, 0);
}

void fhirwick_kept_fail(fhirwick_update_phase reason) {
  for (int at = FHIRWICK_FAILURES_KEPT - 1; at > 0; at--) {
    fhirwick_kept.failed[at] = fhirwick_kept.failed[at - 1];
    fhirwick_kept.reasons[at] = fhirwick_kept.reasons[at - 1];
  }
  fhirwick_kept.failed[0] = fhirwick_kept.image;
  fhirwick_kept.phase = fhirwick_kept.reasons[0] = (uint8_t)reason;
  fhirwick_kept_save();
}

uint32_t fhirwick_slot_address(uint32_t slot) {
  return (FHIRWICK_STATE_PAGES + (slot - 1) * port->slot_pages) * port->page_size;
}

uint32_t fhirwick_spare_slot(void) { return fhirwick_kept.active_slot == 1 ? 2 : 1; }
