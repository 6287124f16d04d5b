/* Added to a project's firmware by `fhirwick emulate`: holds the board to the emulator's pace, and ends the run. */
#include "board.h"
#include "feed.h"

#define DRAIN_CHECK_MS 1000

/* The project's loop is never returned to, so its sensor adds nothing to what must be acknowledged. */
static void finish(void) {
  fhirwick_flush();
  for (;;) {
    const uint8_t *datagram;
    size_t length;
    while ((length = fhirwick_poll(&datagram)) > 0) board_send(datagram, length);
    if (fhirwick_pending()) board_wait(DRAIN_CHECK_MS);
    else board_feed();
  }
}

/* The feed holds no readings: FEED_MORE says how far the board may run, and FEED_FLUSH when it ends. */
uint32_t board_pace(uint32_t ms) {
  static const feed_entry *next;
  static uint32_t origin;
  static bool finishing;
  if (finishing) return ms;
  if (!next) {
    origin = board_port.now();
    next = board_feed();
  }
  for (;; next = board_feed()) {
    int32_t left = (int32_t)(origin + next->at - board_port.now());
    if (left > 0) return ms < (uint32_t)left ? ms : (uint32_t)left;
    finishing = next->kind != FEED_MORE;
    if (finishing) finish();
  }
}
