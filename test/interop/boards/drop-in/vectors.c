/* Starts a Cortex-M in the C library's own start-up code, which then asks the emulator where the stack goes. */
void _start(void);

const struct {
  unsigned long stack;
  void (*reset)(void);
} vectors __attribute__((section(".vectors"), used)) = {0x20010000, _start};
