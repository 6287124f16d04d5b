/* Between the code that all Cortex-M boards share and each chip's drivers. */
#ifndef CORTEX_M_H
#define CORTEX_M_H

#include "board.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define NVIC_ENABLE REGISTER(0xe000e100)

/* A chip lists its interrupt handlers, by number, in an array with this attribute. */
#define INTERRUPTS __attribute__((section(".interrupts"), used))
typedef void (*handler)(void);

/* `fhirwick emulate` runs the same image as the hardware, and sets breakpoints on functions with this attribute. */
#define EMULATOR_STOP __attribute__((noipa, used, section(".emulator")))

/* Placed by sections.ld. */
extern uint32_t journal_start[];
extern char journal_pages[]; /* its address is the count */

/* The chip's part. */
void chip_start(void);
void uart_put(uint8_t byte);
/* Has wake called in `ms`, which is from 1 to TIMER_MAX_MS. */
void timer_set(uint32_t ms);
#define TIMER_MAX_MS 120000

/* For the chip's interrupt handlers to call. */
void uart_received(uint8_t byte);
void wake(void);

/* For its port. */
void sleep_until(const volatile bool *done);
void journal_read(uint32_t address, void *to, uint32_t length);
void report_trap(const char *reason);

#endif
