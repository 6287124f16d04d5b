/* Arm's MPS2 with the AN386 image: a Cortex-M4 with CMSDK peripherals. */
#include <errno.h>

#include "cortex-m.h"

enum { CLOCK_HZ = 25000000, TICKS_PER_MS = CLOCK_HZ / 1000, PAGE_BYTES = 4096, HEAP_BYTES = 256 * 1024 };

#define UART_DATA REGISTER(0x40004000)
#define UART_STATE REGISTER(0x40004004)
#define UART_CTRL REGISTER(0x40004008)
#define UART_INTCLEAR REGISTER(0x4000400c)
#define UART_BAUDDIV REGISTER(0x40004010)
enum { UART_IRQ = 0, UART_TX = 1 << 0, UART_RX = 1 << 1, UART_RX_INTERRUPT = 1 << 3 };

#define TIMER_CTRL REGISTER(0x40000000)
#define TIMER_VALUE REGISTER(0x40000004)
#define TIMER_RELOAD REGISTER(0x40000008)
#define TIMER_INTCLEAR REGISTER(0x4000000c)
enum { TIMER_IRQ = 8, TIMER_ENABLE = 1 << 0, TIMER_INTERRUPT = 1 << 3 };

#define FPGA_COUNTER REGISTER(0x40028018)
#define FPGA_PRESCALE REGISTER(0x4002801c)

enum { SYS_OPEN = 1, SYS_READ = 6, READ_BINARY = 1 };

static int32_t semihost(uint32_t operation, uint32_t a, uint32_t b, uint32_t c) {
  const uint32_t block[] = {a, b, c};
  register uint32_t result __asm__("r0") = operation;
  register const uint32_t *arguments __asm__("r1") = block;
  __asm__ volatile("bkpt 0xab" : "+r"(result) : "r"(arguments) : "memory");
  return (int32_t)result;
}

/* The board has no source of entropy, so it borrows that of the debugger's or the emulator's host. */
static void random_bytes(void *to, uint32_t length) {
  static const char path[] = "/dev/urandom";
  static int32_t file = -1;
  if (file < 0) file = semihost(SYS_OPEN, (uint32_t)path, READ_BINARY, sizeof path - 1);
  if (file < 0 || semihost(SYS_READ, (uint32_t)file, (uint32_t)to, length) != 0) board_fail("no randomness");
}

static uint32_t now(void) { return FPGA_COUNTER; }

void timer_set(uint32_t ms) {
  TIMER_CTRL = 0;
  TIMER_VALUE = TIMER_RELOAD = ms * TICKS_PER_MS;
  TIMER_CTRL = TIMER_ENABLE | TIMER_INTERRUPT;
}

static void on_timer(void) {
  TIMER_CTRL = 0;
  TIMER_INTCLEAR = 1;
  wake();
}

void uart_put(uint8_t byte) {
  while (UART_STATE & UART_TX) continue;
  UART_DATA = byte;
}

static void on_uart(void) {
  UART_INTCLEAR = UART_RX;
  while (UART_STATE & UART_RX) uart_received((uint8_t)UART_DATA);
}

void chip_start(void) {
  FPGA_PRESCALE = TICKS_PER_MS - 1;
  UART_BAUDDIV = CLOCK_HZ / 115200;
  UART_CTRL = UART_TX | UART_RX | UART_RX_INTERRUPT;
  NVIC_ENABLE = 1 << UART_IRQ | 1 << TIMER_IRQ;
}

/* For a debugger to read: how much of the heap the C library has ever asked for. */
__attribute__((used)) ptrdiff_t heap_used;

/* An interpreter allocates as it loads the module. The C library takes that from here, so it counts as RAM. */
__attribute__((used)) void *_sbrk(ptrdiff_t more) {
  static uint64_t heap[HEAP_BYTES / sizeof(uint64_t)];
  if (more > HEAP_BYTES - heap_used) {
    errno = ENOMEM;
    return (void *)-1;
  }
  heap_used += more;
  return (char *)heap + heap_used - more;
}

static const handler interrupts[] INTERRUPTS = {[UART_IRQ] = on_uart, [TIMER_IRQ] = on_timer};

const fhirwick_port board_port = {
    .page_size = PAGE_BYTES,
    .page_count = (uint32_t)journal_pages,
    .flash_read = journal_read,
    .flash_write = ram_flash_write,
    .flash_erase = ram_flash_erase,
    .random = random_bytes,
    .now = now,
    .trapped = report_trap,
};
