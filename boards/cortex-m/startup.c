/* From reset to main. */
#include <string.h>

#include "cortex-m.h"

#define SYSTEM_CONTROL REGISTER(0xe000ed0c)
#define RESET_REQUEST 0x05fa0004

extern char stack_top[], data_image[], data_start[], data_end[], bss_start[], bss_end[];
int main(int argc, char **argv);

void reset(void) {
  memcpy(data_start, data_image, (size_t)(data_end - data_start));
  memset(bss_start, 0, (size_t)(bss_end - bss_start));
  main(0, NULL);
}

/* The journal survives a reset, so that is the quickest way back to work. */
EMULATOR_STOP void board_fault(void) {
  SYSTEM_CONTROL = RESET_REQUEST;
  for (;;) continue;
}

static const struct {
  void *stack;
  handler reset, faults[14];
} vectors __attribute__((section(".vectors"), used)) = {stack_top, reset, {board_fault, board_fault}};
