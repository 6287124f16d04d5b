/* Under an interpreter: which core runs, and the trial that a new one must pass. */
#include "fhirwick_interpreter.h"
#include "fhirwick_trust.h"
#include "fhirwick_update_parts.h"

enum { TRIAL_LEAST_MS = 90000, TRIAL_MOST_MS = 600000, TRIAL_FLUSH_EVERY_MS = 5000, TRIAL_STARTS = 3 };

#define port fhirwick_update_flash
#define kept fhirwick_kept

static struct {
  fhirwick_floor level;
  uint32_t since, flushed_at;
} trial;

static bool on_trial(void) { return kept.phase == FHIRWICK_UPDATE_TRIAL; }

static fhirwick_update_phase check(uint32_t slot, uint32_t size, fhirwick_image *image) {
  if (size > port->slot_pages * port->page_size) return FHIRWICK_UPDATE_OVERSIZED;
  return fhirwick_image_check(port->mapped + fhirwick_slot_address(slot), size, &kept.floor, image);
}

fhirwick_update_phase fhirwick_install_check(void) {
  fhirwick_image image;
  return check(fhirwick_spare_slot(), kept.size, &image);
}

void fhirwick_install_mount(void) {
  fhirwick_kept_mount(FHIRWICK_FIRMWARE_TAG);
  if (!on_trial()) return;
  if (++kept.starts > TRIAL_STARTS) fhirwick_kept_fail(FHIRWICK_UPDATE_RESETS);
  else fhirwick_kept_save();
}

/* The image was good once, so it may be fetched again. */
static void lose_active(fhirwick_update_phase reason) {
  kept.image = kept.active_image, kept.phase = reason;
  kept.active_slot = kept.active_image = 0;
  fhirwick_kept_save();
}

/* A slot is verified at every start, so flash that has changed since is never run. */
void fhirwick_install_choose(void) {
  fhirwick_image image;
  fhirwick_update_phase verdict;
  if (!port) return;
  if (on_trial()) {
    if ((verdict = check(fhirwick_spare_slot(), kept.size, &image)) == FHIRWICK_UPDATE_READY) {
      trial.level = image.level, trial.since = fhirwick_core_now(), trial.flushed_at = 0;
      fhirwick_engine_use_module(image.wasm, image.wasm_length);
      return;
    }
    fhirwick_kept_fail(verdict);
  }
  fhirwick_engine_use_module(NULL, 0);
  if (!kept.active_slot) return;
  verdict = check(kept.active_slot, kept.active_size, &image);
  if (verdict == FHIRWICK_UPDATE_READY) fhirwick_engine_use_module(image.wasm, image.wasm_length);
  else lose_active(verdict);
}

bool fhirwick_install_fall_back(bool trapped) {
  if (on_trial()) fhirwick_kept_fail(FHIRWICK_UPDATE_START);
  else if (kept.active_slot && trapped) lose_active(FHIRWICK_UPDATE_START);
  else return false;
  return true;
}

void fhirwick_install_trapped(void) {
  if (on_trial()) fhirwick_kept_fail(FHIRWICK_UPDATE_TRAPPED);
}

static void keep(void) {
  kept.active_slot = fhirwick_spare_slot(), kept.active_image = kept.image, kept.active_size = kept.size;
  kept.floor = trial.level, kept.phase = FHIRWICK_UPDATE_INSTALLED;
  fhirwick_kept_save();
  fhirwick_update_report();
}

void fhirwick_install_tend(void) {
  if (!on_trial()) return;
  uint32_t ms = fhirwick_core_now() - trial.since;
  if (fhirwick_trial_answered && ms >= TRIAL_LEAST_MS) {
    keep();
  } else if (ms >= TRIAL_MOST_MS) {
    /* If this traps, the trial is over already. */
    if (fhirwick_flush() == FHIRWICK_TRAPPED) return;
    fhirwick_kept_fail(FHIRWICK_UPDATE_UNACKNOWLEDGED);
    fhirwick_core_switch();
  } else if (ms < TRIAL_LEAST_MS && ms - trial.flushed_at >= TRIAL_FLUSH_EVERY_MS) {
    /* A trap loses the open batch, and is likeliest now. */
    trial.flushed_at = ms;
    fhirwick_flush();
  }
}

uint32_t fhirwick_install_sleep(uint32_t ms) {
  return on_trial() && ms > TRIAL_FLUSH_EVERY_MS ? TRIAL_FLUSH_EVERY_MS : ms;
}
