/* The engine for a core compiled ahead of time: a runtime for wasm2c's functions, for GCC or Clang.
 *
 * wasm2c's own runtime backs a whole 64 KiB page and copies every access byte by byte, in case it is unaligned.
 * This one backs only what the core uses. Each access is one load or store, checked against a constant bound.
 */

/* Unoptimised, the core needs six times the stack, so GCC optimises this file in a debug build too. Clang cannot be told
 * to from here: fhirwick.mk and fhirwick.cmake tell it. */
#if !defined(__OPTIMIZE__) && !defined(__clang__)
#pragma GCC optimize("Os")
#elif !defined(__OPTIMIZE__)
#pragma message("Compile this file with -Os. Unoptimised, it needs kilobytes of stack.")
#endif

#include <setjmp.h>
#include <string.h>

#include "fhirwick_engine.h"

#if FHIRWICK_INTERPRETED
#error "This engine does not back the whole page that an interpreter does."
#endif
#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "This runtime needs a little-endian processor."
#endif

typedef uint8_t u8;
typedef int8_t s8;
typedef uint16_t u16;
typedef int16_t s16;
typedef uint32_t u32;
typedef int32_t s32;
typedef uint64_t u64;
typedef int64_t s64;

#define INLINE static inline __attribute__((always_inline, unused))

static union {
  u8 bytes[FHIRWICK_MEMORY_BYTES];
  u64 alignment;
} memory;

static jmp_buf *caller;
static const char *trap_reason;

static __attribute__((noreturn, noinline)) void trap(const char *reason) {
  trap_reason = reason;
  longjmp(*caller, 1);
}

static __attribute__((noreturn, noinline)) void trap_access(void) { trap("bad memory access"); }
static __attribute__((noreturn, noinline, unused)) void trap_division(void) { trap("bad division"); }
static __attribute__((noreturn, noinline, unused)) void trap_unreachable(void) { trap("unreachable"); }

/* How many elements past a register a Cortex-M0's loads and stores reach. */
#define REACH 32u
#define WINDOW_BYTES (REACH * 4)

/* `offset` and `size` are constants, so the first test folds away and the second is one comparison. */
INLINE void check(u32 address, u32 offset, u32 size) {
  if (offset > FHIRWICK_MEMORY_BYTES - size || address > FHIRWICK_MEMORY_BYTES - size - offset) trap_access();
  if ((address + offset % size) % size != 0) trap_access();
}

#if defined(__ARM_ARCH_6M__) && FHIRWICK_HAS_WAVEFORMS
/* GCC reaches each far constant address by a constant of its own. With a pointer from this table, whose contents
 * `weak` hides from it, neighbouring words share one register. That is faster, and a little larger. */
#define WINDOW_COUNT 48
#define WINDOW(n) memory.bytes + (WINDOW_BYTES * (n)) % FHIRWICK_MEMORY_BYTES
#define WINDOWS_4(n) WINDOW(n), WINDOW(n + 1), WINDOW(n + 2), WINDOW(n + 3)
#define WINDOWS_16(n) WINDOWS_4(n), WINDOWS_4(n + 4), WINDOWS_4(n + 8), WINDOWS_4(n + 12)
__attribute__((weak, used)) u8 *const fhirwick_windows[WINDOW_COUNT] = {WINDOWS_16(0), WINDOWS_16(16), WINDOWS_16(32)};
#endif

/* Splits an address into a base, which is returned, and a subscript that the instruction itself can hold. GCC then
 * works out the base once for neighbouring accesses. */
INLINE void *base_of(u32 address, u32 offset, u32 size, u32 *subscript) {
  check(address, offset, size);
#ifdef WINDOW_COUNT
  u32 window = (address + offset) / WINDOW_BYTES;
  if (__builtin_constant_p(address) && size == 4 && window > 0 && window < WINDOW_COUNT) {
    *subscript = (address + offset) % WINDOW_BYTES / size;
    return fhirwick_windows[window];
  }
#endif
  *subscript = offset < REACH * size ? offset / size : 0;
  return memory.bytes + address + (offset - *subscript * size);
}

#if defined(__ARM_ARCH_6M__)
/* Or GCC keeps a stored word in one of its few registers, to pick its bytes out more slowly than loads would. */
#define FORGET(word) __asm__("" : "+m"(word))
#else
#define FORGET(word) (void)0
#endif

#define LOCATE(type)                                                    \
  u32 subscript;                                                        \
  struct __attribute__((may_alias)) { type cells[REACH]; } *row = base_of(address, offset, sizeof(type), &subscript)
#define LOAD(name, value, type)                  \
  INLINE value name(u32 address, u32 offset) {   \
    LOCATE(type);                                \
    return (value)row->cells[subscript];         \
  }
#define STORE(name, value, type)                                                            \
  INLINE void name(u32 address, u32 offset, value stored) {                                 \
    LOCATE(type);                                                                           \
    row->cells[subscript] = (type)stored;                                                   \
    if (sizeof(type) == 4 && !__builtin_constant_p(address)) FORGET(row->cells[subscript]); \
  }

LOAD(i32_load, u32, u32)
LOAD(i32_load8_u, u32, u8)
LOAD(i32_load8_s, u32, s8)
LOAD(i32_load16_u, u32, u16)
LOAD(i32_load16_s, u32, s16)
LOAD(i64_load, u64, u64)
LOAD(i64_load8_u, u64, u8)
LOAD(i64_load8_s, u64, s8)
LOAD(i64_load16_u, u64, u16)
LOAD(i64_load16_s, u64, s16)
LOAD(i64_load32_u, u64, u32)
LOAD(i64_load32_s, u64, s32)
STORE(i32_store, u32, u32)
STORE(i32_store8, u32, u8)
STORE(i32_store16, u32, u16)
STORE(i64_store, u64, u64)
STORE(i64_store8, u64, u8)
STORE(i64_store16, u64, u16)
STORE(i64_store32, u64, u32)

#define DIVISOR(y) ((y) == 0 ? trap_division(), 1 : (y))
#define DIV_U(x, y) ((x) / DIVISOR(y))
#define REM_U(x, y) ((x) % DIVISOR(y))

#define INTEGER_OPERATIONS(bits, builtin_suffix)                                                        \
  INLINE u##bits I##bits##_CLZ(u##bits x) { return x ? (u##bits)__builtin_clz##builtin_suffix(x) : bits; } \
  INLINE u##bits I##bits##_CTZ(u##bits x) { return x ? (u##bits)__builtin_ctz##builtin_suffix(x) : bits; } \
  INLINE u##bits I##bits##_POPCNT(u##bits x) { return (u##bits)__builtin_popcount##builtin_suffix(x); }  \
  INLINE u##bits I##bits##_ROTL(u##bits x, u##bits n) { return x << n % bits | x >> -n % bits; }         \
  INLINE u##bits I##bits##_ROTR(u##bits x, u##bits n) { return x >> n % bits | x << -n % bits; }         \
  INLINE u##bits I##bits##_REM_S(u##bits x, u##bits y) {                                                 \
    return (s##bits)y == -1 ? 0 : (u##bits)((s##bits)x % DIVISOR((s##bits)y));                           \
  }                                                                                                      \
  INLINE u##bits I##bits##_DIV_S(u##bits x, u##bits y) {                                                 \
    if ((s##bits)x == INT##bits##_MIN && (s##bits)y == -1) trap_division();                              \
    return (u##bits)((s##bits)x / DIVISOR((s##bits)y));                                                  \
  }

INTEGER_OPERATIONS(32, )
INTEGER_OPERATIONS(64, ll)

#define UNREACHABLE trap_unreachable()
#define IMPORT(call) (fhirwick_import_##call ? (void)0 : trap_access())

/* wasm2c names every local and label, used or not. */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"
#pragma GCC diagnostic ignored "-Wunused-variable"
#pragma GCC diagnostic ignored "-Wunused-but-set-variable"
#pragma GCC diagnostic ignored "-Wunused-but-set-parameter"
#pragma GCC diagnostic ignored "-Wunused-function"
#pragma GCC diagnostic ignored "-Wunused-label"
#include "fhirwick_core.inc"
#pragma GCC diagnostic pop

#ifdef FHIRWICK_LINK_EXPORTS
#define ENTRY(name) \
  u32 EXPORT_##name(__attribute__((unused)) const u32 *values) { return CALL_##name(values); }
FHIRWICK_EXPORTS(ENTRY)

static u32 start_function(__attribute__((unused)) const u32 *values) { return run_start_function(), 0; }
#define dispatch(function, values) function(values)
#else
/* The module's own start function is no export, but can trap like one. */
#define start_function EXPORT_COUNT
#define CASE(name) \
  case EXPORT_##name: return CALL_##name(values);

/* Apart from setjmp's caller, where the compiler has to keep everything in memory. */
static __attribute__((noinline)) u32 dispatch(fhirwick_export function, const u32 *values) {
  switch (function) {
    FHIRWICK_EXPORTS(CASE)
    default: return run_start_function(), 0;
  }
}
#endif

uint8_t *fhirwick_engine_memory(void) { return memory.bytes; }

/* Each run of the core's data is a count of zeros to step over, a count of bytes, and those bytes. */
static void load_data(void) {
  u8 *to = memory.bytes;
  for (const u8 *from = packed_data; from != packed_data + sizeof packed_data;) {
    to += *from++;
    for (u32 count = *from++; count > 0; count--) *to++ = *from++;
  }
}

const char *fhirwick_engine_instantiate(void) {
  uint32_t unused[4];
  memset(&memory, 0, sizeof memory);
  memset(&globals, 0, sizeof globals);
  init_globals();
  load_data();
  return fhirwick_engine_call(start_function, unused);
}

const char *fhirwick_engine_call(fhirwick_export function, uint32_t values[4]) {
  jmp_buf here;
  caller = &here;
  trap_reason = NULL;
  if (!setjmp(here)) values[0] = dispatch(function, values);
  caller = NULL;
  return trap_reason;
}
