#include "fhirwick_ble.h"

#include <string.h>

/* The longest notification is what one radio packet holds. A longer one would save nothing. */
enum { ATT_HEAD_BYTES = 3, LEAST_ATT_MTU = 23, LONGEST_NOTIFICATION = 244 };

void fhirwick_ble_subscribed(fhirwick_ble *ble, bool subscribed) {
  fhirwick_slipmux_restart(&ble->reader);
  ble->subscribed = subscribed;
  ble->changes++;
}

void fhirwick_ble_written(fhirwick_ble *ble, const uint8_t *bytes, size_t length) {
  for (size_t at = 0; at < length; at++) fhirwick_slipmux_feed(&ble->reader, bytes[at]);
}

/* A count and not a flag, since a connection may end and another begin between two polls. */
static void follow_link(fhirwick_ble *ble) {
  uint8_t changes = ble->changes;
  if (ble->started && changes == ble->changes_seen) return;
  ble->changes_seen = changes;
  ble->writer.left = 0;
  ble->started = fhirwick_link_down() == FHIRWICK_OK;
  ble->up = ble->subscribed;
  if (ble->up) fhirwick_link_up();
}

static void notify_frame(fhirwick_ble *ble, size_t room, fhirwick_ble_notify notify) {
  uint8_t bytes[LONGEST_NOTIFICATION];
  while (ble->writer.left && ble->changes == ble->changes_seen) {
    fhirwick_slipmux_writer after = ble->writer;
    if (!notify(bytes, fhirwick_slipmux_take(&after, bytes, room))) return;
    ble->writer = after;
  }
}

bool fhirwick_ble_poll(fhirwick_ble *ble, size_t att_mtu, fhirwick_ble_notify notify) {
  size_t room = (att_mtu < LEAST_ATT_MTU ? LEAST_ATT_MTU : att_mtu) - ATT_HEAD_BYTES;
  if (room > LONGEST_NOTIFICATION) room = LONGEST_NOTIFICATION;
  /* First, so that an answer which came just before the connection ended still counts. */
  fhirwick_slipmux_deliver(&ble->reader);
  follow_link(ble);
  for (;;) {
    const uint8_t *datagram;
    size_t length;
    notify_frame(ble, room, notify);
    length = fhirwick_poll(&datagram);
    if (length == 0) return ble->writer.left != 0;
    /* A frame is always finished, or a slow link might finish none. The core takes what is dropped for lost. */
    if (!ble->up || ble->writer.left) continue;
    memcpy(ble->datagram, datagram, length);
    fhirwick_slipmux_begin(&ble->writer, ble->datagram, length);
  }
}
