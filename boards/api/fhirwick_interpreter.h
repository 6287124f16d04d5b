/* What an engine that interprets core.wasm adds to fhirwick_engine.h. */
#ifndef FHIRWICK_INTERPRETER_H
#define FHIRWICK_INTERPRETER_H

#include "fhirwick_engine.h"

/* Has the next start run this module in place of the one built in, or with NULL that one again. The bytes are never
 * written, and may lie in flash. They must outlive the calls, as they are loaded again after a trap. */
void fhirwick_engine_use_module(const uint8_t *wasm, uint32_t length);

#endif
