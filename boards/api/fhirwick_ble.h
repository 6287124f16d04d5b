/* Slipmux over the Nordic UART Service, for a phone or `fhirwick relay`. It works at any ATT MTU, and with any stack.
 *
 *   static fhirwick_ble ble;
 *   when notifications go on or off, or the connection ends:  fhirwick_ble_subscribed(&ble, on);
 *   when the central writes:                                  fhirwick_ble_written(&ble, bytes, length);
 *   in the main loop, in place of fhirwick_poll:              fhirwick_ble_poll(&ble, att_mtu, notify);
 *
 * Then sleep for fhirwick_sleep_for(), or until either event comes or the stack's queue has room again.
 */
#ifndef FHIRWICK_BLE_H
#define FHIRWICK_BLE_H

#include "fhirwick_slipmux.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Queues one notification, copying its bytes. False if the stack has no room: the same bytes are offered again. */
typedef bool (*fhirwick_ble_notify)(const uint8_t *bytes, size_t length);

/* Starts as all zeros, which is with no central. */
typedef struct {
  fhirwick_slipmux reader;
  volatile bool subscribed;
  volatile uint8_t changes;
  uint8_t changes_seen;
  bool started, up;
  fhirwick_slipmux_writer writer;
  /* A copy, as a frame may take many connection events, and the core is called meanwhile. */
  uint8_t datagram[FHIRWICK_MTU];
} fhirwick_ble;

/* These two do not call the core. They may run in an interrupt or the stack's thread, both in the same one. */
void fhirwick_ble_subscribed(fhirwick_ble *ble, bool subscribed);
void fhirwick_ble_written(fhirwick_ble *ble, const uint8_t *bytes, size_t length);

/* Tells the core of the link and of what was written, polls it, and notifies as much as the stack takes.
 * `att_mtu` is the connection's at this moment: 23 if you do not know it. True while part of a frame waits for room. */
bool fhirwick_ble_poll(fhirwick_ble *ble, size_t att_mtu, fhirwick_ble_notify notify);

#ifdef __cplusplus
}
#endif

#endif
