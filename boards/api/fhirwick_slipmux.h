/* Slipmux (draft-bormann-t2trg-slipmux): CoAP over a UART, which `fhirwick gateway --serial` serves. */
#ifndef FHIRWICK_SLIPMUX_H
#define FHIRWICK_SLIPMUX_H

#include "fhirwick.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef void (*fhirwick_put_byte)(uint8_t byte);

void fhirwick_slipmux_send(fhirwick_put_byte put, const uint8_t *datagram, size_t length);
/* A line for the gateway's log. Keep readings out of it. */
void fhirwick_slipmux_print(fhirwick_put_byte put, const char *text);

/* Starts as all zeros. */
typedef struct {
  uint8_t length;
  bool escaped, skipping;
  volatile bool complete;
  uint8_t frame[1 + FHIRWICK_RECEIVE_BYTES + 2];
} fhirwick_slipmux;

/* Takes a byte from the UART, and may run in its interrupt. Frames are dropped while a complete one waits. */
void fhirwick_slipmux_feed(fhirwick_slipmux *reader, uint8_t byte);
/* From the main loop: if a frame is complete and its checksum holds, passes it to fhirwick_receive. */
void fhirwick_slipmux_deliver(fhirwick_slipmux *reader);

#ifdef __cplusplus
}
#endif

#endif
