/* The engine that interprets core.wasm, unmodified, with WAMR. It needs only WAMR's public header, so it also serves
 * where an RTOS brings WAMR. To choose the allocator, call wasm_runtime_full_init before fhirwick_start. */
#include <string.h>

#include "fhirwick_interpreter.h"
#include "wasm_export.h"

/* Gives core_wasm[], and ARITY_x: the number of arguments of each export. */
#include "fhirwick_wasm.inc"

#define STACK_BYTES 4096

#define NAME(name) #name,
static const char *const names[] = {FHIRWICK_EXPORTS(NAME)};
#define ARITY(name) ARITY_##name,
static const uint8_t arities[] = {FHIRWICK_EXPORTS(ARITY)};

static const uint8_t *wasm = core_wasm;
static uint32_t wasm_length = sizeof core_wasm;

static uint8_t *writable;
static wasm_module_t module;
static wasm_module_inst_t instance;
static wasm_exec_env_t environment;
static wasm_function_inst_t functions[EXPORT_COUNT];

/* A reason for a trap has to outlive its instance. */
static char reason[96];

#define ARG(index) (*(uint32_t *)(void *)&arguments[index])
#define IMPORT(name, ...)                                                                   \
  static void import_##name(wasm_exec_env_t caller, uint64_t *arguments) {                  \
    if (!fhirwick_import_##name(__VA_ARGS__))                                               \
      wasm_runtime_set_exception(wasm_runtime_get_module_inst(caller), "bad memory access"); \
  }

IMPORT(flashRead, ARG(0), ARG(1), ARG(2))
IMPORT(flashWrite, ARG(0), ARG(1), ARG(2))
IMPORT(flashErase, ARG(0))
IMPORT(random, ARG(0), ARG(1))
IMPORT(aes, ARG(0), ARG(1))

#define SYMBOL(name, signature) {#name, __extension__(void *) import_##name, signature, NULL}

static bool start_runtime(void) {
  /* WAMR sorts this, and keeps it. */
  static NativeSymbol imports[] = {SYMBOL(flashRead, "(iii)"), SYMBOL(flashWrite, "(iii)"), SYMBOL(flashErase, "(i)"),
                                   SYMBOL(random, "(ii)"), SYMBOL(aes, "(ii)")};
  static bool started;
  if (!started && wasm_runtime_init()) {
    started = wasm_runtime_register_natives_raw("board", imports, sizeof imports / sizeof *imports);
  }
  return started;
}

static void unload(void) {
  if (environment) wasm_runtime_destroy_exec_env(environment);
  if (instance) wasm_runtime_deinstantiate(instance);
  if (module) wasm_runtime_unload(module);
  if (writable) wasm_runtime_free(writable);
  environment = NULL, instance = NULL, module = NULL, writable = NULL;
}

/* The loader may write to the bytes that it is given. Only the fast interpreter can do without them afterwards. */
static const char *load(void) {
  LoadArgs options = {0};
  options.name = (char *)"core";
  options.wasm_binary_freeable = true;
  if (!(writable = wasm_runtime_malloc(wasm_length))) return "out of memory";
  memcpy(writable, wasm, wasm_length);
  if (!(module = wasm_runtime_load_ex(writable, wasm_length, &options, reason, sizeof reason))) return reason;
  if (wasm_runtime_is_underlying_binary_freeable(module)) {
    wasm_runtime_free(writable);
    writable = NULL;
  }
  return NULL;
}

void fhirwick_engine_use_module(const uint8_t *bytes, uint32_t length) {
  wasm = bytes ? bytes : core_wasm;
  wasm_length = bytes ? length : sizeof core_wasm;
}

const char *fhirwick_engine_instantiate(void) {
  if (!start_runtime()) return "WAMR did not start";
  unload();
  const char *error = load();
  if (error) return error;
  if (!(instance = wasm_runtime_instantiate(module, STACK_BYTES, 0, reason, sizeof reason))) return reason;
  if (!wasm_runtime_validate_app_addr(instance, 0, FHIRWICK_BACKED_BYTES)) return "the module has too little memory";
  if (!(environment = wasm_runtime_create_exec_env(instance, STACK_BYTES))) return "out of memory";
  for (int i = 0; i < EXPORT_COUNT; i++) {
    if (!(functions[i] = wasm_runtime_lookup_function(instance, names[i]))) return "the module lacks an export";
  }
  return NULL;
}

const char *fhirwick_engine_call(fhirwick_export function, uint32_t values[4]) {
  if (wasm_runtime_call_wasm(environment, functions[function], arities[function], values)) return NULL;
  const char *exception = wasm_runtime_get_exception(instance);
  return strncpy(reason, exception ? exception : "the call failed", sizeof reason - 1);
}

uint8_t *fhirwick_engine_memory(void) { return wasm_runtime_addr_app_to_native(instance, 0); }
