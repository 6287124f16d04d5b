/* For the drivers of a chip with a Cortex-M. */
#ifndef CORTEX_M_H
#define CORTEX_M_H

#include "chip.h"

#define NVIC_ENABLE REGISTER(0xe000e100)

/* A chip lists its interrupt handlers, by number, in an array with this attribute. */
#define INTERRUPTS __attribute__((section(".interrupts"), used))

#endif
