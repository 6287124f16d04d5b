/* Tries what the C API does about a port, on flash with ECC, and prints what it finds. */
#include <stdio.h>
#include <string.h>

#include "fhirwick.h"

enum { PAGE_BYTES = 1024, PAGES = 8, UNIT = FHIRWICK_WRITE_UNIT };
static uint8_t flash[PAGE_BYTES * PAGES];
static bool written[sizeof flash / UNIT];
static uint32_t clock_ms, erases, bad_writes;
static bool reads_fail;

/* A failed read still gives the right bytes, so only the report can make a difference. */
static void flash_read(uint32_t address, void *to, uint32_t length) {
  memcpy(to, flash + address, length);
  if (reads_fail) fhirwick_read_failed();
}

static void flash_write(uint32_t address, const void *from, uint32_t length) {
  bad_writes += (address | length) % UNIT != 0;
  for (uint32_t unit = address / UNIT; unit < (address + length) / UNIT; unit++) {
    bad_writes += written[unit];
    written[unit] = true;
  }
  memcpy(flash + address, from, length);
}

static void flash_erase(uint32_t address) {
  memset(flash + address, 0xff, PAGE_BYTES);
  memset(written + address / UNIT, 0, PAGE_BYTES / UNIT);
  erases++;
}

static void same_bytes(void *to, uint32_t length) { memset(to, 7, length); }
static uint32_t now(void) { return clock_ms; }

static const fhirwick_port good = {.page_size = PAGE_BYTES, .page_count = PAGES, .flash_read = flash_read,
                                   .flash_write = flash_write, .flash_erase = flash_erase, .random = same_bytes, .now = now};
static const fhirwick_key key = {{'F', 'W', 'K', '1'}, {0}, 1, {1}};

static void try_start(const fhirwick_port *port, const fhirwick_key *with) {
  fhirwick_result result = fhirwick_start(port, with);
  printf("start %d %d %s\n", result, fhirwick_start_refusal(), fhirwick_start_problem(result));
}

static void try_geometry(uint32_t page_size, uint32_t page_count) {
  static fhirwick_port port;
  port = good;
  port.page_size = page_size, port.page_count = page_count;
  try_start(&port, &key);
}

static void try_refusals(void) {
  static fhirwick_port no_clock;
  static const fhirwick_key long_id = {{'F', 'W', 'K', '1'}, {0}, 8, {0}};
  no_clock = good;
  no_clock.now = NULL;
  try_geometry(1000, PAGES);
  try_geometry(PAGE_BYTES, 5);
  try_geometry(PAGE_BYTES, 4097);
  try_start(&good, &long_id);
  try_start(&good, NULL);
  try_start(NULL, &key);
  try_start(&no_clock, &key);
  try_start(&good, &key);
}

static void report(int32_t value) {
  clock_ms += 1000;
  fhirwick_record(clock_ms, FHIRWICK_METRIC_SPO2, value, FHIRWICK_VALID);
  fhirwick_flush();
}

int main(void) {
  const uint8_t *datagram;
  memset(flash, 0xff, sizeof flash);
  try_refusals();

  reads_fail = true;
  printf("with failed reads %d", fhirwick_start(&good, &key));
  reads_fail = false;
  printf(", and without %d\n", fhirwick_start(&good, &key));

  uint32_t chosen = 0;
  erases = 0;
  for (int i = 0; i < 1000; i++) {
    while (fhirwick_erase_ahead() == 1) chosen++;
    report(90 + i % 9);
    while (fhirwick_poll(&datagram) > 0) continue;
  }
  printf("erases: many %d, unchosen %d\n", chosen > PAGES, (int)(erases - chosen));
  printf("bad writes: %d\n", (int)bad_writes);
  return 0;
}
