/* A recording, as host/firmware/feed.ts writes it for the example's sensor. */
#ifndef FEED_H
#define FEED_H

#include <stdint.h>

/* Erased or blank flash reads as no feed at all. */
enum { FEED_READING = 1, FEED_TEXT, FEED_SAMPLES, FEED_CLOCK, FEED_FLUSH, FEED_DRAIN, FEED_MORE };

typedef struct {
  uint32_t at; /* milliseconds since the sensor was first read */
  uint8_t kind, index;
  uint16_t status; /* for FEED_CLOCK the milliseconds; for FEED_SAMPLES how long they take */
  int32_t value;   /* for FEED_TEXT and FEED_SAMPLES, the length of `data` in bytes */
  int32_t data[];
} feed_entry;

/* The board's part: the first block, and the next each time that one ends in FEED_MORE. */
const feed_entry *board_feed(void);

#endif
