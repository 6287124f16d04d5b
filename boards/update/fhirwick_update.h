/* Signed updates, for firmware that is built with --trust. The rest of the API does the work, as it is called.
 *
 *   fhirwick_update_use(&update_port);
 *   fhirwick_start(&port, &key);
 *
 * Under an interpreter, that is all: the image is fetched, verified, tried and kept or given up. With a compiled core the
 * image is fetched, and the rest is for the firmware's bootloader.
 */
#ifndef FHIRWICK_UPDATE_H
#define FHIRWICK_UPDATE_H

#include "fhirwick.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Flash of its own, addressed from 0: two pages of state, then one slot, or under an interpreter two. */
typedef struct {
  /* A page is a power of two, from 1 KiB. */
  uint32_t page_size, slot_pages;
  /* False if it cannot read the bytes. */
  bool (*flash_read)(uint32_t address, void *to, uint32_t length);
  /* A multiple of 32 bytes, at a multiple of 32, once between erases. It is read back, so failure needs no report. */
  void (*flash_write)(uint32_t address, const void *from, uint32_t length);
  void (*flash_erase)(uint32_t page_address);
#if FHIRWICK_INTERPRETED
  /* Where address 0 is in memory. A core is verified and loaded where it lies. */
  const uint8_t *mapped;
#else
  /* The slot holds an image of `size` bytes, no alert is near, and the journal is flushed. Have the bootloader try it,
   * and reset. It is called from fhirwick_receive, and may return first. */
  void (*install)(uint32_t size);
#endif
} fhirwick_update_port;

/* Of the last image that was offered. These are the numbers on the wire. */
typedef enum {
  FHIRWICK_UPDATE_IDLE,
  FHIRWICK_UPDATE_FETCHING,
  FHIRWICK_UPDATE_READY,
  FHIRWICK_UPDATE_TRIAL,
  FHIRWICK_UPDATE_INSTALLED,
  FHIRWICK_UPDATE_OVERSIZED = 16,
  FHIRWICK_UPDATE_FLASH,
  FHIRWICK_UPDATE_MALFORMED,
  FHIRWICK_UPDATE_ALTERED,
  FHIRWICK_UPDATE_SIGNATURE,
  FHIRWICK_UPDATE_FOREIGN,
  FHIRWICK_UPDATE_OLDER,
  FHIRWICK_UPDATE_ABI,
  FHIRWICK_UPDATE_MEMORY,
  FHIRWICK_UPDATE_NUMBERING,
  FHIRWICK_UPDATE_START,
  FHIRWICK_UPDATE_TRAPPED,
  FHIRWICK_UPDATE_UNACKNOWLEDGED,
  FHIRWICK_UPDATE_RESETS,
  FHIRWICK_UPDATE_BOOTLOADER
} fhirwick_update_phase;

/* Once, before fhirwick_start. The port must outlive the calls. Without this, the device takes no updates. */
fhirwick_result fhirwick_update_use(const fhirwick_update_port *port);
/* While it is held, an image is still fetched, but waits. Going back from a failed one never waits. */
void fhirwick_update_hold(bool held);
fhirwick_update_phase fhirwick_update_state(void);

#if !FHIRWICK_INTERPRETED
/* Whether the gateway has answered this boot's report of a trial, which follows all its records: confirm the image then. */
bool fhirwick_update_acknowledged(void);
/* Ends a trial, with FHIRWICK_UPDATE_INSTALLED, or a failure such as FHIRWICK_UPDATE_BOOTLOADER. */
fhirwick_result fhirwick_update_finish(fhirwick_update_phase outcome);
#endif

#ifdef __cplusplus
}
#endif

#endif
