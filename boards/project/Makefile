# make                          builds build/firmware.elf, and prints how to flash it
# make KEY=unit.key             the same with one unit's key, from `fhirwick provision`, inside
# make emulate KEY=unit.key     runs the firmware against a gateway
BOARD = @BOARD@
GATEWAY = coap://127.0.0.1
DURATION = 10s
# More for `fhirwick build` and `fhirwick emulate`, such as --debug, --mtu 244 or --write-unit 16.
OPTIONS =

# The one that wrote this project, if it is still there, or else the one on the PATH.
INSTALLED = @COMMAND@
FHIRWICK ?= $(if $(shell $(INSTALLED) --version 2>/dev/null),$(INSTALLED),fhirwick)

ARGUMENTS = . --board $(BOARD) $(OPTIONS) $(if $(KEY),--key "$(KEY)")

# The core is compiled from device.yaml, so a change to that remakes it.
build/firmware.elf: device.yaml $(wildcard *.c *.h) build/inputs
	$(FHIRWICK) build $(ARGUMENTS) --out build

# Changes with the options, the key and the list of files, which no file's date would show.
build/inputs: always
	@mkdir -p build
	@{ echo $(ARGUMENTS) $(wildcard *.c *.h); $(if $(KEY),cksum "$(KEY)";) } > $@.new
	@if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

emulate:
	$(if $(KEY),,$(error Give KEY=FILE, from `fhirwick provision`))
	$(FHIRWICK) emulate $(ARGUMENTS) --gateway $(GATEWAY) --duration $(DURATION)

clean:
	rm -rf build

.PHONY: always emulate clean
