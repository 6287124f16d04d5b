/* Between the code that all boards with no operating system share and each chip's drivers. */
#ifndef CHIP_H
#define CHIP_H

#include "board.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
typedef void (*handler)(void);

#ifdef __riscv
/* The C library is built for a -march that does not name these instructions. */
#define CSR(instruction) ".option push\n.option arch, +zicsr\n" instruction "\n.option pop"
#define MASK_INTERRUPTS() __asm__ volatile(CSR("csrci mstatus, 8") ::: "memory")
#define UNMASK_INTERRUPTS() __asm__ volatile(CSR("csrsi mstatus, 8") ::: "memory")
#else
#define MASK_INTERRUPTS() __asm__ volatile("cpsid i" ::: "memory")
#define UNMASK_INTERRUPTS() __asm__ volatile("cpsie i" ::: "memory")
#endif

/* `fhirwick emulate` runs the same image as the hardware, and sets breakpoints on functions with this attribute. */
#define EMULATOR_STOP __attribute__((noipa, used, section(".emulator")))

/* Placed by sections.ld. */
extern uint32_t journal_start[];
extern char journal_pages[]; /* its address is the count */

/* Where a chip goes once it has a stack. */
void reset(void);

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
void ram_flash_write(uint32_t address, const void *from, uint32_t length);
void ram_flash_erase(uint32_t address);

/* In a build with --trust: gives the API the board's update slots. */
void slots_use(void);

#endif
