/* QEMU's `virt` machine with an RV32IMAC hart, in machine mode: a 16550 UART, a PLIC, and a CLINT's timer. */
#include "chip.h"

enum { TICKS_PER_MS = 10000, PAGE_BYTES = 4096 };

#define UART(offset) (*(volatile uint8_t *)(0x10000000 + (offset)))
#define UART_DATA UART(0)
#define UART_INTERRUPTS UART(1)
#define UART_FORMAT UART(3)
#define UART_STATUS UART(5)
enum { UART_IRQ = 10, UART_8N1 = 3, UART_RECEIVED = 1 << 0, UART_HAS_ROOM = 1 << 5 };

#define PLIC_PRIORITY(irq) REGISTER(0x0c000000 + 4 * (irq))
#define PLIC_ENABLE REGISTER(0x0c002000)
#define PLIC_THRESHOLD REGISTER(0x0c200000)
#define PLIC_CLAIM REGISTER(0x0c200004)

#define COMPARE_LOW REGISTER(0x02004000)
#define COMPARE_HIGH REGISTER(0x02004004)
#define TIME_LOW REGISTER(0x0200bff8)
#define TIME_HIGH REGISTER(0x0200bffc)

#define FINISHER REGISTER(0x00100000)
#define RESET_REQUEST 0x7777

#define INTERRUPT_CAUSE 0x80000000u
enum { TIMER_INTERRUPT = 7, EXTERNAL_INTERRUPT = 11 };
/* The top two bits of Zkr's `seed` register. */
enum { SEED_READY = 2, SEED_DEAD = 3 };

/* The hart starts at the first byte of the image, with no stack. */
__attribute__((naked, used, section(".vectors"))) static void enter(void) { __asm__("la sp, stack_top\n j reset"); }

static uint64_t ticks(void) {
  uint32_t high, low;
  do high = TIME_HIGH, low = TIME_LOW;
  while (high != TIME_HIGH);
  return (uint64_t)high << 32 | low;
}

static uint32_t now(void) { return (uint32_t)(ticks() / TICKS_PER_MS); }

void timer_set(uint32_t ms) {
  uint64_t due = ticks() + (uint64_t)ms * TICKS_PER_MS;
  /* So that no moment between the two halves is due. */
  COMPARE_LOW = UINT32_MAX;
  COMPARE_HIGH = (uint32_t)(due >> 32);
  COMPARE_LOW = (uint32_t)due;
  __asm__ volatile(CSR("csrs mie, %0") : : "r"(1 << TIMER_INTERRUPT));
}

void uart_put(uint8_t byte) {
  while (!(UART_STATUS & UART_HAS_ROOM)) continue;
  UART_DATA = byte;
}

static void random_bytes(void *to, uint32_t length) {
  for (uint8_t *byte = to; length > 0;) {
    uint32_t seed;
    __asm__ volatile(CSR("csrrw %0, 0x015, zero") : "=r"(seed));
    if (seed >> 30 == SEED_DEAD) board_fail("no randomness");
    /* QEMU gives its host's random bytes. A real source's 16 bits are raw, and need a hash over them. */
    if (seed >> 30 == SEED_READY) *byte++ = (uint8_t)seed, length--;
  }
}

/* The journal survives a reset, so that is the quickest way back to work. */
EMULATOR_STOP void board_fault(void) {
  FINISHER = RESET_REQUEST;
  for (;;) continue;
}

__attribute__((interrupt("machine"), aligned(4))) static void on_trap(void) {
  uint32_t cause;
  __asm__ volatile(CSR("csrr %0, mcause") : "=r"(cause));
  if (cause == (INTERRUPT_CAUSE | TIMER_INTERRUPT)) {
    __asm__ volatile(CSR("csrc mie, %0") : : "r"(1 << TIMER_INTERRUPT));
    wake();
  } else if (cause == (INTERRUPT_CAUSE | EXTERNAL_INTERRUPT)) {
    uint32_t source = PLIC_CLAIM;
    while (UART_STATUS & UART_RECEIVED) uart_received(UART_DATA);
    PLIC_CLAIM = source;
  } else {
    board_fault();
  }
}

void chip_start(void) {
  UART_FORMAT = UART_8N1;
  UART_INTERRUPTS = UART_RECEIVED;
  PLIC_PRIORITY(UART_IRQ) = 1;
  PLIC_THRESHOLD = 0;
  PLIC_ENABLE = 1 << UART_IRQ;
  __asm__ volatile(CSR("csrw mtvec, %0") : : "r"(on_trap));
  __asm__ volatile(CSR("csrw mie, %0") : : "r"(1 << EXTERNAL_INTERRUPT));
  UNMASK_INTERRUPTS();
}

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
