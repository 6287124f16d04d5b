/* What the example firmware needs of a board. */
#ifndef BOARD_H
#define BOARD_H

#include "fhirwick.h"

extern const fhirwick_port board_port;

/* Set when the core has trapped and started again, without its clock and its locks. For the firmware to clear. */
extern bool board_core_restarted;

/* Starts the clock and the link, and returns the unit's key. Only a board with an operating system has arguments. */
const fhirwick_key *board_start(int argc, char **argv);
void board_send(const uint8_t *datagram, size_t length);
/* Sleeps until a datagram arrives, which goes to fhirwick_receive, or for at most `ms`. */
void board_wait(uint32_t ms);
void board_print(const char *text);
/* Does not return. */
void board_fail(const char *reason);

/* For board_wait to begin with: how much of `ms` it may sleep. Only an emulated project's is cut short, by pace.c. */
#ifdef BOARD_PACED
uint32_t board_pace(uint32_t ms);
#else
#define board_pace(ms) (ms)
#endif

#endif
