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

/* For a link that takes a frame in pieces. Copy it to be able to go back. */
typedef struct {
  const uint8_t *datagram;
  uint16_t length, fcs;
  uint16_t left; /* 0 once the whole frame is taken */
  bool escaping;
} fhirwick_slipmux_writer;

/* The datagram must stay unchanged until the frame is taken. */
void fhirwick_slipmux_begin(fhirwick_slipmux_writer *writer, const uint8_t *datagram, size_t length);
/* Gives the frame's next bytes, up to `room` of them, and returns their count. */
size_t fhirwick_slipmux_take(fhirwick_slipmux_writer *writer, uint8_t *to, size_t room);

/* Starts as all zeros. */
typedef struct {
  uint8_t length;
  bool escaped, skipping;
  volatile bool complete;
  uint8_t frame[1 + FHIRWICK_RECEIVE_BYTES + 2];
} fhirwick_slipmux;

/* Takes a byte from the UART, and may run in its interrupt. Frames are dropped while a complete one waits. */
void fhirwick_slipmux_feed(fhirwick_slipmux *reader, uint8_t byte);
/* Forgets a frame that was cut off. Call it from where you feed the reader. */
void fhirwick_slipmux_restart(fhirwick_slipmux *reader);
/* From the main loop: if a frame is complete and its checksum holds, passes it to fhirwick_receive. */
void fhirwick_slipmux_deliver(fhirwick_slipmux *reader);

#ifdef __cplusplus
}
#endif

#endif
