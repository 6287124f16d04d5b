/* The engine that interprets core.wasm, unmodified, with wasm3. */
#include <stdlib.h>
#include <string.h>

#include "fhirwick_interpreter.h"

/* The crate builds wasm3 0.4.7 and exports no include path, so the few functions used are declared here. */
typedef const char *m3_result;
typedef const void *(*m3_import)(void *runtime, uint64_t *stack, void *memory);
void *m3_NewEnvironment(void);
void *m3_NewRuntime(void *environment, uint32_t stack_bytes, void *unused);
m3_result m3_ParseModule(void *environment, void **module, const uint8_t *wasm, uint32_t length);
m3_result m3_LoadModule(void *runtime, void *module);
m3_result m3_LinkRawFunction(void *module, const char *from, const char *name, const char *signature, m3_import);
m3_result m3_FindFunction(void **function, void *runtime, const char *name);
m3_result m3_CallWithArgs(void *function, uint32_t count, const char *const *decimal_arguments);
uint8_t *m3_GetMemory(void *runtime, uint32_t *size, uint32_t index);

#define STACK_BYTES 8192
#define DECIMAL_BYTES sizeof "4294967295"

/* Gives core_wasm[], and ARITY_x: the number of arguments of each export. */
#include "fhirwick_wasm.inc"

#define NAME(name) #name,
static const char *const names[] = {FHIRWICK_EXPORTS(NAME)};
#define ARITY(name) ARITY_##name,
static const uint8_t arities[] = {FHIRWICK_EXPORTS(ARITY)};

static const uint8_t *wasm = core_wasm;
static uint32_t wasm_length = sizeof core_wasm;

static void *environment, *runtime, *functions[EXPORT_COUNT];
static uint64_t *stack_base;

/* wasm3 allocates through these, which list its blocks. Its own clean-up misses a few small ones, and those would cut
 * up the heap until the next core's memory no longer fitted. */
typedef struct block {
  struct block *previous, *next;
} block;
static block blocks = {&blocks, &blocks};

void *fhirwick_wasm3_calloc(size_t count, size_t size) {
  if (size && count > (SIZE_MAX - sizeof(block)) / size) return NULL;
  block *made = calloc(1, sizeof(block) + count * size);
  if (!made) return NULL;
  *made = (block){&blocks, blocks.next};
  made->previous->next = made->next->previous = made;
  return made + 1;
}

void *fhirwick_wasm3_realloc(void *bytes, size_t size) {
  if (!bytes) return fhirwick_wasm3_calloc(1, size);
  block *moved = size <= SIZE_MAX - sizeof(block) ? realloc((block *)bytes - 1, sizeof(block) + size) : NULL;
  if (!moved) return NULL;
  moved->previous->next = moved->next->previous = moved;
  return moved + 1;
}

void fhirwick_wasm3_free(void *bytes) {
  if (!bytes) return;
  block *freed = (block *)bytes - 1;
  freed->previous->next = freed->next;
  freed->next->previous = freed->previous;
  free(freed);
}

#define ARG(index) ((uint32_t)stack[index])
#define IMPORT(name, ...)                                                            \
  static const void *import_##name(void *unused_runtime, uint64_t *stack, void *unused_memory) { \
    (void)unused_runtime, (void)unused_memory;                                       \
    if (!stack_base) stack_base = stack;                                             \
    return fhirwick_import_##name(__VA_ARGS__) ? NULL : "bad memory access";         \
  }

IMPORT(flashRead, ARG(0), ARG(1), ARG(2))
IMPORT(flashWrite, ARG(0), ARG(1), ARG(2))
IMPORT(flashErase, ARG(0))
IMPORT(random, ARG(0), ARG(1))

/* This release leaves a result at the base of its stack, and has no call to read it. An import that is called
 * directly, as here with nothing to do, is handed that base. */
static m3_result find_stack_base(void) {
  static const char *const no_bytes[] = {"0", "0"};
  void *function;
  stack_base = NULL;
  m3_result error = m3_FindFunction(&function, runtime, "random");
  return error ? error : m3_CallWithArgs(function, 2, no_bytes);
}

enum { HEADER_BYTES = 8, EXPORT_SECTION = 7, FUNCTION_EXPORT = 0, NAME_BYTES = 32 };

static uint32_t next_number(uint32_t *at) {
  uint32_t value = 0;
  for (uint32_t shift = 0; *at < wasm_length && shift < 32; shift += 7) {
    uint8_t byte = wasm[(*at)++];
    value |= (uint32_t)(byte & 0x7f) << shift;
    if (byte < 0x80) break;
  }
  return value;
}

/* False also if any section runs past the end, which this release's own parser does not notice. */
static bool find_section(uint32_t id, uint32_t *contents) {
  *contents = 0;
  for (uint32_t at = HEADER_BYTES; at < wasm_length;) {
    bool wanted = wasm[at++] == id && !*contents;
    uint32_t length = next_number(&at);
    if (length > wasm_length - at) return false;
    if (wanted) *contents = at;
    at += length;
  }
  return *contents != 0;
}

/* Finds the first exported function that is named `name`, or if that is empty has `*index`, and fills in the other. */
static bool find_export(char name[NAME_BYTES], uint32_t *index) {
  uint32_t at;
  if (!find_section(EXPORT_SECTION, &at)) return false;
  for (uint32_t count = next_number(&at); count > 0; count--) {
    char found[NAME_BYTES] = {0};
    uint32_t length = next_number(&at);
    if (length >= wasm_length - at) return false;
    if (length < NAME_BYTES) memcpy(found, wasm + at, length);
    at += length;
    uint32_t kind = wasm[at++], number = next_number(&at);
    if (kind != FUNCTION_EXPORT || (name[0] ? strcmp(name, found) != 0 : number != *index)) continue;
    *index = number;
    memcpy(name, found, NAME_BYTES);
    return true;
  }
  return false;
}

/* Exports with the same body are one function, which this release knows only by its first name. */
static m3_result find_function(fhirwick_export function) {
  char name[NAME_BYTES], first_name[NAME_BYTES] = {0};
  uint32_t index = 0;
  strcpy(name, names[function]);
  if (!find_export(name, &index) || !find_export(first_name, &index)) return "the module lacks an export";
  return m3_FindFunction(&functions[function], runtime, first_name);
}

void fhirwick_engine_use_module(const uint8_t *bytes, uint32_t length) {
  wasm = bytes ? bytes : core_wasm;
  wasm_length = bytes ? length : sizeof core_wasm;
}

const char *fhirwick_engine_instantiate(void) {
  void *module;
  uint32_t exports;
  if (!find_section(EXPORT_SECTION, &exports)) return "the module is cut short";
  while (blocks.next != &blocks) fhirwick_wasm3_free(blocks.next + 1);
  environment = m3_NewEnvironment();
  runtime = environment ? m3_NewRuntime(environment, STACK_BYTES, NULL) : NULL;
  if (!runtime) return "out of memory";
  m3_result error = m3_ParseModule(environment, &module, wasm, wasm_length);
  if (!error) error = m3_LoadModule(runtime, module);
  if (!error) error = m3_LinkRawFunction(module, "board", "flashRead", "v(iii)", import_flashRead);
  if (!error) error = m3_LinkRawFunction(module, "board", "flashWrite", "v(iii)", import_flashWrite);
  if (!error) error = m3_LinkRawFunction(module, "board", "flashErase", "v(i)", import_flashErase);
  if (!error) error = m3_LinkRawFunction(module, "board", "random", "v(ii)", import_random);
  for (int i = 0; i < EXPORT_COUNT && !error; i++) error = find_function(i);
  uint32_t size = 0;
  if (!error) m3_GetMemory(runtime, &size, 0);
  if (!error && size < FHIRWICK_BACKED_BYTES) error = "the module has too little memory";
  return error ? error : find_stack_base();
}

static const char *decimal(uint32_t value, char text[DECIMAL_BYTES]) {
  char *digit = text + DECIMAL_BYTES - 1;
  *digit = '\0';
  do *--digit = (char)('0' + value % 10);
  while (value /= 10);
  return digit;
}

const char *fhirwick_engine_call(fhirwick_export function, uint32_t values[4]) {
  char texts[4][DECIMAL_BYTES];
  const char *arguments[4];
  uint32_t arity = arities[function];
  for (uint32_t i = 0; i < arity; i++) arguments[i] = decimal(values[i], texts[i]);
  m3_result trap = m3_CallWithArgs(functions[function], arity, arguments);
  values[0] = (uint32_t)stack_base[0];
  return trap;
}

uint8_t *fhirwick_engine_memory(void) {
  uint32_t size;
  return m3_GetMemory(runtime, &size, 0);
}
