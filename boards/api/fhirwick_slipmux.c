#include "fhirwick_slipmux.h"

enum { END = 0xc0, ESC = 0xdb, ESC_END = 0xdc, ESC_ESC = 0xdd, COAP = 0xa9, DIAGNOSTIC = 0x0a };
enum { FCS_START = 0xffff, FCS_AFTER_COAP = 0x374c, FCS_GOOD = 0xf0b8, FCS_BYTES = 2 };
/* Around a datagram: END and the type, then the sum and END. */
enum { HEAD_BYTES = 2, TAIL_BYTES = FCS_BYTES + 1 };

/* Keeps the compiler from moving the frame's accesses across `complete`, which hands the frame over. */
#if defined(__GNUC__)
#define BARRIER() __asm__ volatile("" ::: "memory")
#else
#define BARRIER()
#endif

/* The reflected polynomial 0x8408, a byte at a time. A table would save 5 instructions a byte, and cost 512 B. */
static uint32_t fcs_over(uint32_t fcs, const uint8_t *bytes, size_t length) {
  const uint8_t *end = bytes + length;
  if (length == 0) return fcs;
  do {
    uint32_t low = fcs ^ *bytes;
    low = (uint8_t)(low ^ low << 4);
    fcs = fcs >> 8 ^ low << 8 ^ low << 3 ^ low >> 4;
  } while (++bytes != end);
  return fcs;
}

static void put_escaped(fhirwick_put_byte put, const uint8_t *bytes, size_t length) {
  const uint8_t *end = bytes + length;
  if (length == 0) return;
  do {
    uint8_t byte = *bytes;
    if (byte >= END && (byte == END || byte == ESC)) {
      put(ESC);
      byte = byte == END ? ESC_END : ESC_ESC;
    }
    put(byte);
  } while (++bytes != end);
}

void fhirwick_slipmux_send(fhirwick_put_byte put, const uint8_t *datagram, size_t length) {
  uint32_t fcs = ~fcs_over(FCS_AFTER_COAP, datagram, length);
  const uint8_t trailer[FCS_BYTES] = {(uint8_t)fcs, (uint8_t)(fcs >> 8)};
  put(END);
  put(COAP);
  put_escaped(put, datagram, length);
  put_escaped(put, trailer, FCS_BYTES);
  put(END);
}

void fhirwick_slipmux_print(fhirwick_put_byte put, const char *text) {
  put(END);
  put(DIAGNOSTIC);
  for (; *text; text++) put_escaped(put, (const uint8_t *)text, 1);
  put(END);
}

void fhirwick_slipmux_begin(fhirwick_slipmux_writer *writer, const uint8_t *datagram, size_t length) {
  writer->datagram = datagram;
  writer->length = (uint16_t)length;
  writer->fcs = (uint16_t)~fcs_over(FCS_AFTER_COAP, datagram, length);
  writer->left = (uint16_t)(HEAD_BYTES + length + TAIL_BYTES);
  writer->escaping = false;
}

static uint8_t take_byte(fhirwick_slipmux_writer *writer) {
  int at = writer->length + TAIL_BYTES - writer->left; /* in the datagram */
  uint8_t byte;
  if (at < 0 || writer->left == 1) {
    byte = at == -1 ? COAP : END;
  } else {
    byte = at < writer->length ? writer->datagram[at] : (uint8_t)(writer->fcs >> 8 * (at - writer->length));
    if (byte == END || byte == ESC) {
      writer->escaping = !writer->escaping;
      if (writer->escaping) return ESC;
      byte = byte == END ? ESC_END : ESC_ESC;
    }
  }
  writer->left--;
  return byte;
}

size_t fhirwick_slipmux_take(fhirwick_slipmux_writer *writer, uint8_t *to, size_t room) {
  size_t count = 0;
  while (count < room && writer->left) to[count++] = take_byte(writer);
  return count;
}

void fhirwick_slipmux_restart(fhirwick_slipmux *reader) {
  if (!reader->complete) reader->length = 0;
  reader->escaped = reader->skipping = false;
}

void fhirwick_slipmux_feed(fhirwick_slipmux *reader, uint8_t byte) {
  bool escaped = reader->escaped;
  reader->escaped = byte == ESC;
  if (reader->complete) {
    reader->skipping = byte != END;
  } else if (byte == END) {
    bool whole = !reader->skipping && !escaped && reader->length > 1 + FCS_BYTES && reader->frame[0] == COAP;
    if (!whole) reader->length = 0;
    reader->skipping = false;
    reader->complete = whole;
  } else if (reader->length == sizeof reader->frame) {
    reader->skipping = true;
  } else if (byte != ESC) {
    if (escaped) byte = byte == ESC_END ? END : ESC;
    reader->frame[reader->length++] = byte;
  }
}

void fhirwick_slipmux_deliver(fhirwick_slipmux *reader) {
  if (!reader->complete) return;
  BARRIER();
  if (fcs_over(FCS_START, reader->frame, reader->length) == FCS_GOOD) {
    fhirwick_receive(reader->frame + 1, reader->length - 1u - FCS_BYTES);
  }
  reader->length = 0;
  BARRIER();
  reader->complete = false;
}
