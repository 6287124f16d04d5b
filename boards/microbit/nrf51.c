/* The BBC micro:bit v1. Register names are those of the nRF51 Series Reference Manual. */
#include <string.h>

#include "cortex-m.h"

#define CLOCK_HFCLKSTART REGISTER(0x40000000)
#define CLOCK_HFCLKSTARTED REGISTER(0x40000100)

#define GPIO_OUTSET REGISTER(0x50000508)
#define GPIO_PIN_CNF(pin) REGISTER(0x50000700 + 4 * (pin))
enum { PIN_TX = 24, PIN_RX = 25, PIN_INPUT = 0, PIN_OUTPUT = 3 };

#define UART_STARTRX REGISTER(0x40002000)
#define UART_STARTTX REGISTER(0x40002008)
#define UART_RXDRDY REGISTER(0x40002108)
#define UART_TXDRDY REGISTER(0x4000211c)
#define UART_INTENSET REGISTER(0x40002304)
#define UART_ENABLE REGISTER(0x40002500)
#define UART_PSELTXD REGISTER(0x4000250c)
#define UART_PSELRXD REGISTER(0x40002514)
#define UART_RXD REGISTER(0x40002518)
#define UART_TXD REGISTER(0x4000251c)
#define UART_BAUDRATE REGISTER(0x40002524)
enum { UART_IRQ = 2, UART_ENABLED = 4, UART_INT_RXDRDY = 1 << 2, UART_115200 = 0x01d7e000 };

#define TIMER_START REGISTER(0x40008000)
#define TIMER_CAPTURE1 REGISTER(0x40008044)
#define TIMER_COMPARE0 REGISTER(0x40008140)
#define TIMER_INTENSET REGISTER(0x40008304)
#define TIMER_INTENCLR REGISTER(0x40008308)
#define TIMER_BITMODE REGISTER(0x40008508)
#define TIMER_PRESCALER REGISTER(0x40008510)
#define TIMER_CC0 REGISTER(0x40008540)
#define TIMER_CC1 REGISTER(0x40008544)
enum { TIMER_IRQ = 8, TIMER_32_BITS = 3, TIMER_1_MHZ = 4, TIMER_INT_COMPARE0 = 1 << 16, TICKS_PER_MS = 1000 };

#define RNG_START REGISTER(0x4000d000)
#define RNG_STOP REGISTER(0x4000d004)
#define RNG_VALRDY REGISTER(0x4000d100)
#define RNG_INTENSET REGISTER(0x4000d304)
#define RNG_CONFIG REGISTER(0x4000d504)
#define RNG_VALUE REGISTER(0x4000d508)
enum { RNG_IRQ = 13, RNG_UNBIASED = 1, RNG_INT_VALRDY = 1 };

#define ECB_START REGISTER(0x4000e000)
#define ECB_END REGISTER(0x4000e100)
#define ECB_ERROR REGISTER(0x4000e104)
#define ECB_DATAPTR REGISTER(0x4000e504)

#define NVMC_READY REGISTER(0x4001e400)
#define NVMC_CONFIG REGISTER(0x4001e504)
#define NVMC_ERASEPAGE REGISTER(0x4001e508)
enum { NVMC_READ, NVMC_WRITE, NVMC_ERASE, PAGE_BYTES = 1024 };

static void nvmc_wait(void) {
  while (!NVMC_READY) continue;
}

static void nvmc_mode(uint32_t mode) {
  NVMC_CONFIG = mode;
  nvmc_wait();
}

static void flash_write(uint32_t address, const void *from, uint32_t length) {
  volatile uint32_t *to = journal_start + address / 4;
  nvmc_mode(NVMC_WRITE);
  for (uint32_t i = 0; i < length / 4; i++) {
    to[i] = ((const uint32_t *)from)[i];
    nvmc_wait();
  }
  nvmc_mode(NVMC_READ);
}

static void flash_erase(uint32_t address) {
  nvmc_mode(NVMC_ERASE);
  NVMC_ERASEPAGE = (uint32_t)journal_start + address;
  nvmc_wait();
  nvmc_mode(NVMC_READ);
}

static volatile bool random_ready;

static void on_rng(void) {
  RNG_VALRDY = 0;
  RNG_STOP = 1;
  random_ready = true;
}

/* A byte takes the generator most of a millisecond, so sleep through it. */
static void random_bytes(void *to, uint32_t length) {
  for (uint8_t *byte = to; length--; byte++) {
    random_ready = false;
    RNG_START = 1;
    sleep_until(&random_ready);
    *byte = (uint8_t)RNG_VALUE;
  }
}

static struct {
  uint32_t ms, ticks;
} clock;

/* The timer wraps after 71 minutes, and no sleep is that long. */
static uint32_t now(void) {
  TIMER_CAPTURE1 = 1;
  uint32_t ticks = TIMER_CC1 - clock.ticks;
  if (ticks >= TICKS_PER_MS) {
    clock.ms += ticks / TICKS_PER_MS;
    clock.ticks += ticks / TICKS_PER_MS * TICKS_PER_MS;
  }
  return clock.ms;
}

void timer_set(uint32_t ms) {
  TIMER_CAPTURE1 = 1;
  TIMER_CC0 = TIMER_CC1 + ms * TICKS_PER_MS;
  TIMER_COMPARE0 = 0;
  TIMER_INTENSET = TIMER_INT_COMPARE0;
}

static void on_timer(void) {
  TIMER_INTENCLR = TIMER_INT_COMPARE0;
  wake();
}

void uart_put(uint8_t byte) {
  UART_TXDRDY = 0;
  UART_TXD = byte;
  while (!UART_TXDRDY) continue;
}

static void on_uart(void) {
  while (UART_RXDRDY) {
    UART_RXDRDY = 0;
    uart_received((uint8_t)UART_RXD);
  }
}

static void aes(const uint8_t key[16], uint8_t block[16]) {
  struct {
    uint8_t key[16], clear[16], cipher[16];
  } job;
  memcpy(job.key, key, sizeof job.key);
  memcpy(job.clear, block, sizeof job.clear);
  ECB_DATAPTR = (uint32_t)&job;
  __asm__ volatile("" : : "r"(&job) : "memory");
  /* The radio's own encryption can abort a block. */
  do {
    ECB_END = ECB_ERROR = 0;
    ECB_START = 1;
    while (!ECB_END && !ECB_ERROR) continue;
  } while (!ECB_END);
  __asm__ volatile("" : : "r"(&job) : "memory");
  memcpy(block, job.cipher, sizeof job.cipher);
}

void chip_start(void) {
  /* The internal oscillator is too loose for the UART, and for time. */
  CLOCK_HFCLKSTART = 1;
  while (!CLOCK_HFCLKSTARTED) continue;

  GPIO_OUTSET = 1 << PIN_TX;
  GPIO_PIN_CNF(PIN_TX) = PIN_OUTPUT;
  GPIO_PIN_CNF(PIN_RX) = PIN_INPUT;
  UART_PSELTXD = PIN_TX;
  UART_PSELRXD = PIN_RX;
  UART_BAUDRATE = UART_115200;
  UART_ENABLE = UART_ENABLED;
  UART_INTENSET = UART_INT_RXDRDY;
  UART_STARTTX = 1;
  UART_STARTRX = 1;

  TIMER_BITMODE = TIMER_32_BITS;
  TIMER_PRESCALER = TIMER_1_MHZ;
  TIMER_START = 1;

  RNG_CONFIG = RNG_UNBIASED;
  RNG_INTENSET = RNG_INT_VALRDY;

  NVIC_ENABLE = 1 << UART_IRQ | 1 << TIMER_IRQ | 1 << RNG_IRQ;
}

static const handler interrupts[] INTERRUPTS = {[UART_IRQ] = on_uart, [TIMER_IRQ] = on_timer, [RNG_IRQ] = on_rng};

const fhirwick_port board_port = {
    .page_size = PAGE_BYTES,
    .page_count = (uint32_t)journal_pages,
    .flash_read = journal_read,
    .flash_write = flash_write,
    .flash_erase = flash_erase,
    .random = random_bytes,
    .now = now,
    .aes = FHIRWICK_HARDWARE_AES ? aes : NULL,
    .trapped = report_trap,
};
