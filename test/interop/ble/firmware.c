/* An oximeter with BLE, on the MPS2 AN386: the example's sensor, fhirwick_ble, and the stack in trouble/.
 * The UART carries HCI, and what the firmware prints goes to the emulator's console. */
#include <string.h>

#include "cortex-m.h"
#include "feed.h"
#include "fhirwick_ble.h"
#include "sensor.h"

enum { LONGEST_SLEEP_MS = 100, SYS_WRITE0 = 4, HCI_BYTES = 4096, UART_DATA = 0x40004000 };

extern char data_image[], data_start[], data_end[], bss_start[], bss_end[];
extern const fhirwick_key key_start;
extern const feed_entry feed_start;
bool stack_notify(const uint8_t *bytes, size_t length);
void stack_run(uint8_t unit);

bool board_core_restarted;

static fhirwick_ble ble;
static fhirwick_port port;
static uint32_t skipped_ms, sensor_ms;
static volatile uint8_t hci[HCI_BYTES];
static volatile uint32_t hci_in, hci_out;

/* What the stack calls. */

void on_subscribed(bool subscribed) { fhirwick_ble_subscribed(&ble, subscribed); }
void on_written(const uint8_t *bytes, size_t length) { fhirwick_ble_written(&ble, bytes, length); }
int32_t hci_get(void) { return hci_out == hci_in ? -1 : hci[hci_out++ % HCI_BYTES]; }
uint32_t stack_now(void) { return board_port.now(); }

void firmware_step(uint16_t att_mtu) {
  sensor_ms = sensor_read(port.now());
  fhirwick_ble_poll(&ble, att_mtu, stack_notify);
}

void firmware_sleep(void) {
  uint32_t ms = fhirwick_sleep_for() < sensor_ms ? fhirwick_sleep_for() : sensor_ms;
  /* The recording is hurried over while there is nothing to send. The link runs in real time. */
  if (sensor_ms != SENSOR_IDLE && fhirwick_wants_link() == FHIRWICK_NOTHING_TO_SEND) {
    skipped_ms += ms;
  } else if (ms > 0) {
    MASK_INTERRUPTS();
    timer_set(ms < LONGEST_SLEEP_MS ? ms : LONGEST_SLEEP_MS);
    if (hci_out == hci_in) __asm__ volatile("wfi");
    UNMASK_INTERRUPTS();
  }
}

/* What the chip's drivers and the sensor call. */

void uart_received(uint8_t byte) { hci[hci_in++ % HCI_BYTES] = byte; }
void wake(void) {}
void journal_read(uint32_t address, void *to, uint32_t length) { memcpy(to, (char *)journal_start + address, length); }
void report_trap(const char *reason) { board_fail(reason); }
const feed_entry *board_feed(void) { return &feed_start; }

void board_print(const char *text) {
  register uint32_t operation __asm__("r0") = SYS_WRITE0;
  register const char *argument __asm__("r1") = text;
  __asm__ volatile("bkpt 0xab" : "+r"(operation) : "r"(argument) : "memory");
}

void board_fail(const char *reason) {
  board_print("failed: ");
  board_print(reason);
  for (;;) __asm__ volatile("wfi");
}

static uint32_t now(void) { return board_port.now() + skipped_ms; }

void reset(void) {
  memcpy(data_start, data_image, (size_t)(data_end - data_start));
  memset(bss_start, 0, (size_t)(bss_end - bss_start));
  __asm__ volatile("" ::: "memory");
  chip_start();
  /* QEMU's UART takes no input until it has been read once. */
  (void)REGISTER(UART_DATA);
  port = board_port;
  port.now = now;
  if (fhirwick_start(&port, &key_start) != FHIRWICK_OK) board_fail("the core did not start");
  stack_run(key_start.id[key_start.id_length - 1]);
}
