/* Between fhirwick.c and whatever runs core.wasm. Firmware does not include this. */
#ifndef FHIRWICK_ENGINE_H
#define FHIRWICK_ENGINE_H

#include "fhirwick.h"

/* clang-format off */
#define FHIRWICK_EXPORTS(X) \
  X(input) X(output) X(start) X(setClock) X(record) X(samples) X(raise) X(resetAlert) X(sounding) X(alertState) \
  X(setting) X(changeSetting) X(lockSetting) X(reportStatus) X(flush) X(receive) X(poll) X(sleepFor) X(pending) \
  X(declareReplay) X(linkUp) X(linkDown) X(wantsLink) X(eraseAhead) X(startRefusal) \
  FHIRWICK_UPDATE_EXPORTS(X)
#if FHIRWICK_UPDATES
#define FHIRWICK_UPDATE_EXPORTS(X) X(askUpdate) X(updateNews) X(isCalm) X(stepDown) X(succeed)
#else
#define FHIRWICK_UPDATE_EXPORTS(X)
#endif
/* clang-format on */

/* How much of the core's memory the engine backs. An interpreter backs a whole page, and may be given another module. */
#define FHIRWICK_BACKED_BYTES (FHIRWICK_INTERPRETED ? 65536u : FHIRWICK_MEMORY_BYTES)

#ifdef FHIRWICK_LINK_EXPORTS
/* For the wasm2c engine alone: an export is known by its address, so the linker drops those that are never called. */
typedef uint32_t fhirwick_entry(const uint32_t *values);
typedef fhirwick_entry *fhirwick_export;
#define FHIRWICK_DECLARE(name) fhirwick_entry EXPORT_##name;
FHIRWICK_EXPORTS(FHIRWICK_DECLARE)
#else
#define FHIRWICK_ENUMERATE(name) EXPORT_##name,
typedef enum { FHIRWICK_EXPORTS(FHIRWICK_ENUMERATE) EXPORT_COUNT } fhirwick_export;
#endif

/* The engine's side. Each returns NULL, or the reason for a trap. */
const char *fhirwick_engine_instantiate(void);
/* Takes the arguments from `values`, and leaves the result in the first. */
const char *fhirwick_engine_call(fhirwick_export function, uint32_t values[4]);
/* At least FHIRWICK_BACKED_BYTES, word-aligned. */
uint8_t *fhirwick_engine_memory(void);

/* The core's imports. False means that the core reached outside its memory or its flash, and the engine must trap. */
bool fhirwick_import_flashRead(uint32_t address, uint32_t pointer, uint32_t length);
bool fhirwick_import_flashWrite(uint32_t address, uint32_t pointer, uint32_t length);
bool fhirwick_import_flashErase(uint32_t address);
bool fhirwick_import_random(uint32_t pointer, uint32_t length);
bool fhirwick_import_aes(uint32_t key, uint32_t block);

#endif
