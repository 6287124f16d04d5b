# In a Makefile: `include DIR/fhirwick.mk`, then compile $(FHIRWICK_SOURCES) with $(FHIRWICK_CFLAGS).
FHIRWICK_DIR := $(dir $(lastword $(MAKEFILE_LIST)))
FHIRWICK_SOURCES := $(addprefix $(FHIRWICK_DIR),fhirwick.c fhirwick_wasm2c.c fhirwick_slipmux.c fhirwick_ble.c)
FHIRWICK_CFLAGS := -I$(FHIRWICK_DIR)

# Unoptimised, the core needs several times the stack, so its object is optimised in a debug build too.
FHIRWICK_OPTIMISE ?= -Os
%_wasm2c.o: override CFLAGS += $(FHIRWICK_OPTIMISE)
