/* Firmware with update slots that a test drives through two pipes: natively, or in QEMU by semihosting.
 * A command is six words, and the bytes that the last counts. Each reply is three, and the bytes that the last counts. */
#define _POSIX_C_SOURCE 200809L
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fhirwick_update.h"

enum { RECORD, FLUSH, PENDING, SOUNDING, SETTING, CHANGE, LOCK, HOLD, STATE, FINISH, ACKNOWLEDGED };
enum { POWER_ON = 100, POWER_OFF, RECEIVE, POLL };
enum { RESULT, DATAGRAM, JOURNAL_WRITE, JOURNAL_ERASE, SLOTS_WRITE, SLOTS_ERASE, INSTALL };
enum { JOURNAL_PAGE = 1024, JOURNAL_PAGES = 24, SLOT_PAGE = 2048, SLOT_PAGES = 12, UNIT = 32 };
enum { SLOTS_BYTES = (2 + 2 * SLOT_PAGES) * SLOT_PAGE };

/* As POWER_ON brings it. */
static struct {
  uint8_t journal[JOURNAL_PAGE * JOURNAL_PAGES], slots[SLOTS_BYTES], unreadable[SLOTS_BYTES / UNIT];
  fhirwick_key key;
} kept;

static int commands, replies;
static uint32_t ticks, noise, clock_seconds, clock_millis, clock_ticks;
static bool restarted;
static uint8_t outbox[4096];
static size_t waiting;

static void take(void *to, size_t length) {
  for (ssize_t got; length; to = (char *)to + got, length -= (size_t)got) {
    if ((got = read(commands, to, length)) <= 0) exit(1);
  }
}

static void reply(uint32_t kind, uint32_t value, const void *bytes, size_t length) {
  uint32_t head[] = {kind, value, (uint32_t)length};
  memcpy(outbox + waiting, head, sizeof head);
  if (length) memcpy(outbox + waiting + sizeof head, bytes, length);
  waiting += sizeof head + length;
  if (kind != RESULT && waiting < sizeof outbox / 2) return;
  if (write(replies, outbox, waiting) != (ssize_t)waiting) exit(1);
  waiting = 0;
}

static void program(uint8_t *to, const uint8_t *from, uint32_t length) {
  while (length--) *to++ &= *from++;
}

static void journal_read(uint32_t address, void *to, uint32_t length) { memcpy(to, kept.journal + address, length); }

static void journal_write(uint32_t address, const void *from, uint32_t length) {
  program(kept.journal + address, from, length);
  reply(JOURNAL_WRITE, address, from, length);
}

static void journal_erase(uint32_t address) {
  memset(kept.journal + address, 0xff, JOURNAL_PAGE);
  reply(JOURNAL_ERASE, address, NULL, 0);
}

static bool slots_read(uint32_t address, void *to, uint32_t length) {
  if (address + length > SLOTS_BYTES) abort();
  memcpy(to, kept.slots + address, length);
  return !memchr(kept.unreadable + address / UNIT, 1, length / UNIT);
}

static void slots_write(uint32_t address, const void *from, uint32_t length) {
  if ((address | length) % UNIT || address + length > SLOTS_BYTES) abort();
  program(kept.slots + address, from, length);
  reply(SLOTS_WRITE, address, from, length);
}

static void slots_erase(uint32_t address) {
  if (address % SLOT_PAGE || address >= SLOTS_BYTES) abort();
  memset(kept.slots + address, 0xff, SLOT_PAGE);
  memset(kept.unreadable + address / UNIT, 0, SLOT_PAGE / UNIT);
  reply(SLOTS_ERASE, address, NULL, 0);
}

/* Repeatable, which no real port may be. */
static void random_bytes(void *to, uint32_t length) {
  while (length--) ((uint8_t *)to)[length] = (uint8_t)((noise = noise * 1664525u + 1013904223u) >> 24);
}

static uint32_t now(void) { return ticks; }
static void trapped(const char *reason) { restarted = reason != NULL; }

static const fhirwick_port port = {JOURNAL_PAGE, JOURNAL_PAGES, journal_read, journal_write, journal_erase,
                                   random_bytes, now,           NULL,         trapped};

#if FHIRWICK_INTERPRETED
static const fhirwick_update_port slots = {SLOT_PAGE, SLOT_PAGES, slots_read, slots_write, slots_erase, kept.slots};
#else
static void install(uint32_t size) { reply(INSTALL, size, NULL, 0); }
static const fhirwick_update_port slots = {SLOT_PAGE, SLOT_PAGES, slots_read, slots_write, slots_erase, install};
#endif

static int32_t obey(uint32_t command, uint32_t a, uint32_t b, uint32_t c, uint32_t length) {
  uint8_t datagram[FHIRWICK_RECEIVE_BYTES];
  const uint8_t *out;
  switch (command) {
    case POWER_ON:
      take(&kept, length);
      clock_seconds = a, clock_millis = b, clock_ticks = ticks, noise = c, restarted = true;
      return fhirwick_update_use(&slots) == FHIRWICK_OK ? fhirwick_start(&port, &kept.key) : -1;
    case RECEIVE: take(datagram, length); return fhirwick_receive(datagram, length);
    case POLL:
      while ((length = (uint32_t)fhirwick_poll(&out)) > 0) reply(DATAGRAM, 0, out, length);
      return (int32_t)fhirwick_sleep_for();
    case RECORD: return fhirwick_record(ticks - c, a, (int32_t)b, FHIRWICK_VALID);
    case FLUSH: return fhirwick_flush();
    case PENDING: return fhirwick_pending();
    case SOUNDING: return (int32_t)fhirwick_sounding();
    case SETTING: return fhirwick_setting(a);
    case CHANGE: return fhirwick_change_setting(a, (int32_t)b);
    case LOCK: return fhirwick_lock_setting(a, true);
    case HOLD: fhirwick_update_hold(a); return 0;
    case STATE: return (int32_t)fhirwick_update_state();
#if !FHIRWICK_INTERPRETED
    case FINISH: return fhirwick_update_finish((fhirwick_update_phase)a);
    case ACKNOWLEDGED: return fhirwick_update_acknowledged();
#endif
    default: abort();
  }
}

static void reset(char **argv) {
  close(commands);
  close(replies);
#ifdef __arm__
  *(volatile uint32_t *)0xe000ed0c = 0x05fa0004;
  for ((void)argv;;) continue;
#else
  execv(argv[0], argv);
#endif
}

int main(int argc, char **argv) {
  (void)argc;
  commands = open("commands", O_RDONLY), replies = open("replies", O_WRONLY);
  for (uint32_t words[6];;) {
    take(words, sizeof words);
    if (words[0] == POWER_OFF) reset(argv);
    ticks = words[1];
    int32_t result = obey(words[0], words[2], words[3], words[4], words[5]);
    if (restarted && clock_seconds) fhirwick_set_clock(clock_ticks, clock_seconds, clock_millis);
    restarted = false;
    reply(RESULT, (uint32_t)result, NULL, 0);
  }
}
