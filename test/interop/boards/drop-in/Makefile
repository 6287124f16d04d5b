include $(FHIRWICK)/fhirwick.mk

CFLAGS = -std=c99 -O1 -Wall -Wextra -Wpedantic -Werror -fsanitize=address,undefined -fno-sanitize-recover=all

$(FHIRWICK)/script $(FHIRWICK)/port: $(FHIRWICK)/%: %.c $(FHIRWICK_SOURCES)
	$(CC) $(CFLAGS) $(FHIRWICK_CFLAGS) -o $@ $^
