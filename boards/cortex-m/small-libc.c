/* In place of the C library's and the compiler's own, which are unrolled, and take 0.6 kB more on a Cortex-M0. */
#include <string.h>

#include "fhirwick.h"

/* Waveforms need the speed more. */
#if !FHIRWICK_HAS_WAVEFORMS

/* The compiler calls these by itself, after it has dropped what looks unused, and would turn their loops into calls. */
#define RUNTIME __attribute__((used, optimize("no-tree-loop-distribute-patterns")))

RUNTIME void *memcpy(void *restrict to, const void *restrict from, size_t length) {
  while (length--) ((uint8_t *)to)[length] = ((const uint8_t *)from)[length];
  return to;
}

RUNTIME void *memset(void *to, int byte, size_t length) {
  while (length--) ((uint8_t *)to)[length] = (uint8_t)byte;
  return to;
}

/* The quotient is the low word, and the remainder the high. A division by 0 gives 0. */
RUNTIME uint64_t __aeabi_uidivmod(uint32_t rest, uint32_t divisor) {
  uint32_t quotient = 0, bit = divisor != 0;
  for (; bit && divisor <= rest >> 1; bit <<= 1) divisor <<= 1;
  for (; bit; bit >>= 1, divisor >>= 1) {
    if (rest >= divisor) rest -= divisor, quotient |= bit;
  }
  return (uint64_t)rest << 32 | quotient;
}

__attribute__((used, alias("__aeabi_uidivmod"))) uint64_t __aeabi_uidiv(uint32_t dividend, uint32_t divisor);

#endif
