/* The vectors that every Cortex-M has. */
#include "cortex-m.h"

#define SYSTEM_CONTROL REGISTER(0xe000ed0c)
#define RESET_REQUEST 0x05fa0004

extern char stack_top[];

/* The journal survives a reset, so that is the quickest way back to work. */
EMULATOR_STOP void board_fault(void) {
  SYSTEM_CONTROL = RESET_REQUEST;
  for (;;) continue;
}

static const struct {
  void *stack;
  handler reset, faults[14];
} vectors __attribute__((section(".vectors"), used)) = {stack_top, reset, {board_fault, board_fault}};
