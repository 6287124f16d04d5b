/* A sensor that plays a recording. With none loaded it measures nothing, and the device only checks in. */
#include "feed.h"

#include "board.h"
#include "sensor.h"

#define DRAIN_CHECK_MS 1000

static const feed_entry *next;
static uint32_t origin;
static struct {
  uint32_t at, seconds, millis;
} clock;

/* A recording's dates are believed only of a boot that declares a replay, and a trap begins a new boot. */
static void tell_clock(void) {
  board_core_restarted = false;
  if (!clock.seconds) return;
  fhirwick_declare_replay();
  if (fhirwick_set_clock(clock.at, clock.seconds, clock.millis) != FHIRWICK_OK) board_print("the core refused the time");
}

/* A reading gets the time at which it was taken, however late the loop comes to it. */
static fhirwick_result play(const feed_entry *entry) {
  uint32_t at = origin + entry->at, value = (uint32_t)entry->value;
  switch (entry->kind) {
    case FEED_READING: return fhirwick_record(at, entry->index, entry->value, entry->status);
#if FHIRWICK_HAS_TEXT
    case FEED_TEXT: return fhirwick_record_text(at, entry->index, (const char *)entry->data, value, entry->status);
#endif
#if FHIRWICK_HAS_WAVEFORMS
    case FEED_SAMPLES: return fhirwick_record_samples(at, entry->index, entry->data, value / sizeof *entry->data);
#endif
    case FEED_CLOCK:
      clock.at = at, clock.seconds = value, clock.millis = entry->status;
      tell_clock();
      return FHIRWICK_OK;
    case FEED_FLUSH: return fhirwick_flush();
    default: return FHIRWICK_OK;
  }
}

uint32_t sensor_read(uint32_t now) {
  if (!next) {
    origin = now;
    next = board_feed();
  }
  while (next->kind >= FEED_READING && next->kind <= FEED_MORE) {
    if (board_core_restarted) tell_clock();
    const feed_entry *entry = next;
    /* A block of samples is ready only once its last has been taken. */
    uint32_t ready = entry->at + (entry->kind == FEED_SAMPLES ? entry->status : 0);
    int32_t wait = (int32_t)(origin + ready - now);
    if (wait > 0) return (uint32_t)wait;
    if (entry->kind == FEED_DRAIN && fhirwick_pending()) return DRAIN_CHECK_MS;
    if (play(entry) != FHIRWICK_OK) board_print("the core refused a reading");

    uint32_t data_bytes = entry->kind == FEED_TEXT || entry->kind == FEED_SAMPLES ? (uint32_t)entry->value : 0;
    next = entry->kind == FEED_MORE ? board_feed() : (const feed_entry *)(entry->data + (data_bytes + 3) / 4);
  }
  return SENSOR_IDLE;
}
