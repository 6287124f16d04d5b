/* Between fhirwick.c and the files that make up updates. Firmware does not include this. */
#ifndef FHIRWICK_UPDATE_PARTS_H
#define FHIRWICK_UPDATE_PARTS_H

#include "fhirwick_engine.h"
#include "fhirwick_update.h"

#define FHIRWICK_STATE_PAGES 2u
#define FHIRWICK_FAILURES_KEPT 7
#define FHIRWICK_HASH_BYTES 32
#define FHIRWICK_POINT_BYTES 65

/* The least that an image may have. `version` is its major, minor and revision, in 8, 8 and 16 bits. */
typedef struct {
  uint32_t counter, version, build;
} fhirwick_floor;

/* As it is in flash. Slots count from 1, as 0 is the built-in core. */
typedef struct {
  uint32_t format, sequence, firmware;
  uint32_t image, size, received, phase, starts;
  uint32_t active_slot, active_image, active_size;
  fhirwick_floor floor;
  uint32_t failed[FHIRWICK_FAILURES_KEPT];
  uint8_t reasons[FHIRWICK_FAILURES_KEPT + 1];
  uint32_t check;
} fhirwick_update_record;

/* fhirwick.c */
int32_t fhirwick_core_call(fhirwick_export function, const uint32_t values[4]);
const uint8_t *fhirwick_core_input(void);
uint32_t fhirwick_core_now(void);
/* Starts the core that fhirwick_install_choose gives, going on from the running one. */
void fhirwick_core_switch(void);

/* fhirwick_update_state.c */
extern const fhirwick_update_port *fhirwick_update_flash;
extern fhirwick_update_record fhirwick_kept;
void fhirwick_kept_mount(uint32_t firmware);
bool fhirwick_kept_save(void);
/* Gives the image up for good. */
void fhirwick_kept_fail(fhirwick_update_phase reason);
uint32_t fhirwick_slot_address(uint32_t slot);
uint32_t fhirwick_spare_slot(void);

/* fhirwick_update.c */
/* Gives whether there is a report for the core, as after each start, and if so askUpdate's arguments. */
bool fhirwick_update_next_report(uint32_t report[4]);
void fhirwick_update_report(void);
/* After each datagram. */
void fhirwick_update_hear(void);
/* Whether the gateway has answered since the report of a trial. */
extern bool fhirwick_trial_answered;

#if FHIRWICK_INTERPRETED
/* fhirwick_install.c */
void fhirwick_install_mount(void);
/* Of the spare slot: FHIRWICK_UPDATE_READY, or why not. */
fhirwick_update_phase fhirwick_install_check(void);
/* Hands the engine the module to start. */
void fhirwick_install_choose(void);
/* That one did not start. Gives whether there is another to try. */
bool fhirwick_install_fall_back(bool trapped);
void fhirwick_install_trapped(void);
/* Before each poll, and for the sleep after it. */
void fhirwick_install_tend(void);
uint32_t fhirwick_install_sleep(uint32_t ms);

/* fhirwick_image.c */
typedef struct {
  const uint8_t *wasm;
  uint32_t wasm_length;
  fhirwick_floor level;
} fhirwick_image;
fhirwick_update_phase fhirwick_image_check(const uint8_t *file, uint32_t size, const fhirwick_floor *floor,
                                           fhirwick_image *image);

/* fhirwick_mbedtls.c */
bool fhirwick_sha256(const uint8_t *bytes, size_t length, uint8_t hash[FHIRWICK_HASH_BYTES]);
bool fhirwick_p256_verify(const uint8_t point[FHIRWICK_POINT_BYTES], const uint8_t hash[FHIRWICK_HASH_BYTES],
                          const uint8_t *der, size_t length);
#endif

#endif
