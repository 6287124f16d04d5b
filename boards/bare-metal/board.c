/* The example's board on any chip with no operating system: slipmux on a UART, and sleep between events. */
#include <string.h>

#include "chip.h"
#include "feed.h"
#include "fhirwick_slipmux.h"

extern const fhirwick_key key_start;
extern const feed_entry feed_start;
extern char data_image[], data_start[], data_end[], bss_start[], bss_end[];
int main(int argc, char **argv);

bool board_core_restarted;
static fhirwick_slipmux reader;
static volatile bool woken;

/* Emulated sleep takes no time, so it would outrun the gateway's answer. The emulator therefore waits for that with
 * the board stopped, and then says here how many bytes are on their way. On hardware it stays 0. */
__attribute__((used)) volatile uint32_t emulator_bytes_due;

EMULATOR_STOP void emulator_feed(void) {}
EMULATOR_STOP void emulator_sent(void) {}
EMULATOR_STOP void emulator_answered(void) {}

__attribute__((used)) void reset(void) {
  memcpy(data_start, data_image, (size_t)(data_end - data_start));
  memset(bss_start, 0, (size_t)(bss_end - bss_start));
  /* The compiler cannot tell that those two set every variable. */
  __asm__ volatile("" ::: "memory");
  main(0, NULL);
  board_fail("main returned");
}

/* At a breakpoint QEMU moves time on to the next timer, so one has to be near. */
static void stop_at(handler breakpoint) {
  timer_set(1);
  breakpoint();
}

const feed_entry *board_feed(void) {
  stop_at(emulator_feed);
  return &feed_start;
}

void uart_received(uint8_t byte) {
  fhirwick_slipmux_feed(&reader, byte);
  if (reader.complete) wake();
  if (emulator_bytes_due) emulator_bytes_due--;
}

void wake(void) { woken = true; }

void journal_read(uint32_t address, void *to, uint32_t length) {
  const uint8_t *from = (const uint8_t *)journal_start + address;
  uint8_t *into = to;
  /* Most reads are of one word, and the small C library's memcpy is slow to start. */
  if (length == 0) return;
  if ((address | (uint32_t)to | length) % 4 == 0) {
    do {
      length -= 4;
      *(uint32_t *)(into + length) = *(const uint32_t *)(from + length);
    } while (length);
  } else {
    do {
      length--;
      into[length] = from[length];
    } while (length);
  }
}

void report_trap(const char *reason) {
  board_core_restarted = true;
  board_print("the core trapped");
  board_print(reason);
}

const fhirwick_key *board_start(int argc, char **argv) {
  (void)argc, (void)argv;
  chip_start();
#if FHIRWICK_UPDATES
  slots_use();
#endif
  return &key_start;
}

void board_send(const uint8_t *datagram, size_t length) {
  fhirwick_slipmux_send(uart_put, datagram, length);
  stop_at(emulator_sent);
  while (emulator_bytes_due) continue;
  stop_at(emulator_answered);
}

void board_print(const char *text) { fhirwick_slipmux_print(uart_put, text); }

void sleep_until(const volatile bool *done) {
  while (!*done) {
    /* Masked, so that no interrupt slips in between the test and the sleep. A pending one still ends the sleep. */
    MASK_INTERRUPTS();
    if (!*done) __asm__ volatile("wfi");
    UNMASK_INTERRUPTS();
  }
}

void board_wait(uint32_t ms) {
  ms = board_pace(ms);
  woken = false;
  if (ms > 0 && !reader.complete) {
    timer_set(ms < TIMER_MAX_MS ? ms : TIMER_MAX_MS);
    sleep_until(&woken);
  }
  fhirwick_slipmux_deliver(&reader);
}

EMULATOR_STOP void board_halt(void) {
  for (;;) __asm__ volatile("wfi");
}

void board_fail(const char *reason) {
  board_print(reason);
  board_halt();
}
