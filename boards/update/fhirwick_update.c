/* Fetches an image into the spare slot, whatever is in it, and chooses the moment to switch. */
#include <string.h>

#include "fhirwick_update_parts.h"

/* With its CoAP, OSCORE and CBOR, a block fits FHIRWICK_RECEIVE_BYTES. Progress is saved after each stretch. */
enum { BLOCK_BYTES = 96, STRETCH_BYTES = 1024, LARGEST_UNIT = 32 };
/* What the core's updateNews gives. A block adds its length. */
enum { OFFER = 1, BLOCK = 2 };

#define port fhirwick_update_flash
#define kept fhirwick_kept

bool fhirwick_trial_answered;
static bool held;
/* Whether the page being filled was erased in this boot. */
static bool page_is_fresh;

static int32_t call(fhirwick_export function) {
  static const uint32_t none[4];
  return fhirwick_core_call(function, none);
}

static uint32_t least(uint32_t a, uint32_t b) { return a < b ? a : b; }

static uint32_t room(void) {
  if (kept.phase != FHIRWICK_UPDATE_FETCHING) return 0;
  return least(BLOCK_BYTES, least(kept.size - kept.received, STRETCH_BYTES - kept.received % STRETCH_BYTES));
}

bool fhirwick_update_next_report(uint32_t report[4]) {
  fhirwick_trial_answered = false;
  report[0] = kept.image, report[1] = kept.phase, report[2] = kept.received, report[3] = room();
  return port != NULL;
}

void fhirwick_update_report(void) {
  uint32_t report[4];
  if (fhirwick_update_next_report(report)) fhirwick_core_call(EXPORT_askUpdate, report);
}

static bool is_erased(const uint32_t *words, uint32_t length) {
  for (uint32_t at = 0; at < length / 4; at++) {
    if (words[at] != UINT32_MAX) return false;
  }
  return true;
}

/* After a reset the block may be there already, whole or torn. */
static bool write_block(uint32_t address, const uint8_t *block, uint32_t length) {
  uint32_t units[BLOCK_BYTES / 4], found[BLOCK_BYTES / 4];
  memset(units, 0xff, sizeof units);
  memcpy(units, block, length);
  length = (length + LARGEST_UNIT - 1) / LARGEST_UNIT * LARGEST_UNIT;
  if (address % port->page_size == 0) {
    port->flash_erase(address);
    page_is_fresh = true;
  }
  if (port->flash_read(address, found, length) && is_erased(found, length) && !is_erased(units, length)) {
    port->flash_write(address, units, length);
  }
  return port->flash_read(address, found, length) && memcmp(found, units, length) == 0;
}

static void finish_fetching(void) {
#if FHIRWICK_INTERPRETED
  fhirwick_update_phase verdict = fhirwick_install_check();
  if (verdict != FHIRWICK_UPDATE_READY) {
    fhirwick_kept_fail(verdict);
    return;
  }
#endif
  kept.phase = FHIRWICK_UPDATE_READY;
  fhirwick_kept_save();
}

static void store(const uint8_t *block, uint32_t length) {
  if (write_block(fhirwick_slot_address(fhirwick_spare_slot()) + kept.received, block, length)) {
    kept.received += length;
    if (kept.received == kept.size) finish_fetching();
    else if (kept.received % STRETCH_BYTES == 0) fhirwick_kept_save();
  } else {
    kept.received -= kept.received % port->page_size;
    if (page_is_fresh || !fhirwick_kept_save()) fhirwick_kept_fail(FHIRWICK_UPDATE_FLASH);
  }
  fhirwick_update_report();
}

/* Only ever on the gateway's answer, so the link is up, nothing is unsent, and the offer still stands. */
static void switch_if_calm(void) {
  if (held || call(EXPORT_isCalm) != 1 || fhirwick_flush() != FHIRWICK_OK) return;
  kept.phase = FHIRWICK_UPDATE_TRIAL, kept.starts = 1;
  if (!fhirwick_kept_save()) {
    fhirwick_kept_fail(FHIRWICK_UPDATE_FLASH);
    fhirwick_update_report();
    return;
  }
#if FHIRWICK_INTERPRETED
  fhirwick_core_switch();
#else
  fhirwick_update_report();
  port->install(kept.size);
#endif
}

/* What became of an image before, or else FHIRWICK_UPDATE_FETCHING. */
static uint32_t phase_of(uint32_t image) {
  if (image == kept.active_image) return FHIRWICK_UPDATE_INSTALLED;
  for (int at = 0; at < FHIRWICK_FAILURES_KEPT; at++) {
    if (kept.failed[at] == image) return kept.reasons[at];
  }
  return FHIRWICK_UPDATE_FETCHING;
}

static void take_offer(uint32_t image, uint32_t size) {
  kept.image = image, kept.size = size, kept.received = 0, kept.phase = phase_of(image);
  if (kept.phase != FHIRWICK_UPDATE_FETCHING) fhirwick_kept_save();
  else if (size == 0) fhirwick_kept_fail(FHIRWICK_UPDATE_MALFORMED);
  else if (size > port->slot_pages * port->page_size) fhirwick_kept_fail(FHIRWICK_UPDATE_OVERSIZED);
  else if (!fhirwick_kept_save()) fhirwick_kept_fail(FHIRWICK_UPDATE_FLASH);
  fhirwick_update_report();
}

static void hear_offer(uint32_t image, uint32_t size) {
  if (kept.phase == FHIRWICK_UPDATE_TRIAL) {
    /* With a bootloader, the firmware that asked for the trial runs on until its reset, and proves nothing. */
    fhirwick_trial_answered = FHIRWICK_INTERPRETED || kept.starts > 1;
  } else if (image != 0) {
    if (image == kept.image && kept.phase == FHIRWICK_UPDATE_READY) switch_if_calm();
    else if (image != kept.image || kept.phase != phase_of(image)) take_offer(image, size);
  }
}

void fhirwick_update_hear(void) {
  int32_t news = port ? call(EXPORT_updateNews) : 0;
  uint32_t offer[2];
  if (news == OFFER) {
    memcpy(offer, fhirwick_core_input(), sizeof offer);
    hear_offer(offer[0], offer[1]);
  } else if (news > BLOCK && (uint32_t)(news - BLOCK) == room()) {
    store(fhirwick_core_input(), room());
  }
}

fhirwick_result fhirwick_update_use(const fhirwick_update_port *given) {
  if (!given || !given->flash_read || !given->flash_write || !given->flash_erase || given->slot_pages == 0 ||
      given->page_size < STRETCH_BYTES || (given->page_size & (given->page_size - 1)) != 0) {
    return FHIRWICK_BAD_ARGUMENT;
  }
#if FHIRWICK_INTERPRETED
  if (!given->mapped) return FHIRWICK_BAD_ARGUMENT;
  port = given;
  fhirwick_install_mount();
#else
  if (!given->install) return FHIRWICK_BAD_ARGUMENT;
  port = given;
  /* The state is how one firmware tells the next of its trial, so it belongs to none. */
  fhirwick_kept_mount(0);
  kept.starts++;
#endif
  page_is_fresh = false;
  return FHIRWICK_OK;
}

void fhirwick_update_hold(bool is_held) { held = is_held; }

fhirwick_update_phase fhirwick_update_state(void) { return (fhirwick_update_phase)kept.phase; }

#if !FHIRWICK_INTERPRETED
bool fhirwick_update_acknowledged(void) { return fhirwick_trial_answered; }

fhirwick_result fhirwick_update_finish(fhirwick_update_phase outcome) {
  if (kept.phase != FHIRWICK_UPDATE_TRIAL || outcome < FHIRWICK_UPDATE_INSTALLED) return FHIRWICK_BAD_ARGUMENT;
  if (outcome == FHIRWICK_UPDATE_INSTALLED) {
    kept.phase = outcome, kept.active_image = kept.image;
    fhirwick_kept_save();
  } else {
    fhirwick_kept_fail(outcome);
  }
  fhirwick_update_report();
  return FHIRWICK_OK;
}
#endif
