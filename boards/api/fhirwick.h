/* fhirwick's C API: C99, no heap, one device per program. Call it from one thread, and never from an interrupt.
 *
 *   fhirwick_start(&port, &key);
 *   for (;;) {
 *     if (sensor_ready()) fhirwick_record(sensor_time(), FHIRWICK_METRIC_SPO2, sensor_spo2(), FHIRWICK_VALID);
 *     if ((length = link_receive(buffer)) > 0) fhirwick_receive(buffer, length);
 *     while ((length = fhirwick_poll(&datagram)) > 0) link_send(datagram, length);
 *     buzzer(fhirwick_sounding());
 *     sleep_until_interrupt_or(fhirwick_sleep_for());
 *   }
 *
 * sensor_time() is the port's now() at the sensor's own tick, not when the loop gets to it. Times are kept to the
 * millisecond, so a reading that is off its metric's period, even by 1 ms, costs more bytes.
 */
#ifndef FHIRWICK_H
#define FHIRWICK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "fhirwick_device.h" /* generated: this device's metric, setting, alert and component names */

#ifdef __cplusplus
extern "C" {
#endif

/* What a board supplies. It must outlive the calls, and may be const. */
typedef struct {
  /* The journal's NOR flash, addressed from 0: 6 to 4,096 pages, each a power of two from 1 to 256 KiB. */
  uint32_t page_size, page_count;
  /* If it cannot read the bytes, it calls fhirwick_read_failed before it returns. */
  void (*flash_read)(uint32_t address, void *to, uint32_t length);
  /* Whole units of FHIRWICK_WRITE_UNIT bytes, from memory that is aligned to 4. A unit of more than 4 is written once
   * between erases. The core reads them back, so failure needs no report. */
  void (*flash_write)(uint32_t address, const void *from, uint32_t length);
  void (*flash_erase)(uint32_t page_address);
  /* Unpredictable bytes. Keys depend on them, so use a true generator. */
  void (*random)(void *to, uint32_t length);
  /* Milliseconds. The count may start anywhere and wrap, and must run on during sleep. */
  uint32_t (*now)(void);
  /* One AES-128 block, in place. Only for a core built with --hardware-aes. */
  void (*aes)(const uint8_t key[16], uint8_t block[16]);
  /* Optional. The core trapped and was restarted from its journal: set the clock and any locks again. */
  void (*trapped)(const char *reason);
} fhirwick_port;

/* One unit's key, as `fhirwick key-image` writes it. */
typedef struct {
  char format[4]; /* "FWK1" */
  uint8_t secret[16];
  uint8_t id_length;
  uint8_t id[7];
} fhirwick_key;

typedef enum {
  FHIRWICK_OK = 0,
  FHIRWICK_BAD_ARGUMENT = -1,
  FHIRWICK_NOT_STARTED = -2,
  FHIRWICK_FLASH_FAILED = -3,
  FHIRWICK_TRAPPED = -4, /* the call did not take effect, and readings not yet journaled are lost */
  FHIRWICK_NO_KEY = -5
} fhirwick_result;

/* What the sensor says of a reading; combine with |. With any of INVALID to OVER, the value is ignored. */
enum {
  FHIRWICK_VALID = 0,
  FHIRWICK_INVALID = 1 << 0,
  FHIRWICK_UNAVAILABLE = 1 << 1,
  FHIRWICK_ONGOING = 1 << 2,
  FHIRWICK_UNDER = 1 << 3,
  FHIRWICK_OVER = 1 << 4,
  FHIRWICK_QUESTIONABLE = 1 << 5,
  FHIRWICK_CALIBRATING = 1 << 6,
  FHIRWICK_EARLY = 1 << 7,
  FHIRWICK_TEST = 1 << 8,
  FHIRWICK_DEMO = 1 << 9,
  FHIRWICK_VALIDATED = 1 << 10,
  FHIRWICK_ALARM = 1 << 11,
  FHIRWICK_ALARM_OFF = 1 << 12
};

typedef enum {
  FHIRWICK_PRIORITY_NONE,
  FHIRWICK_PRIORITY_LOW,
  FHIRWICK_PRIORITY_MEDIUM,
  FHIRWICK_PRIORITY_HIGH
} fhirwick_priority;

typedef enum { FHIRWICK_INACTIVE, FHIRWICK_ACTIVE, FHIRWICK_LATCHED } fhirwick_alert_state;

typedef enum { FHIRWICK_NOTHING_TO_SEND, FHIRWICK_ROUTINE, FHIRWICK_URGENT } fhirwick_urgency;

typedef enum {
  FHIRWICK_ON,
  FHIRWICK_OFF,
  FHIRWICK_STANDBY,
  FHIRWICK_NOT_READY,
  FHIRWICK_TRANSDUCER_DISCONNECTED,
  FHIRWICK_HARDWARE_DISCONNECTED
} fhirwick_operation;

/* Which argument fhirwick_start refused. */
typedef enum {
  FHIRWICK_NOT_REFUSED = 0,
  FHIRWICK_REFUSED_PAGE_SIZE = 2,
  FHIRWICK_REFUSED_TOO_FEW_PAGES = 3,
  FHIRWICK_REFUSED_TOO_MANY_PAGES = 4,
  FHIRWICK_REFUSED_JOURNAL_TOO_SMALL = 5, /* for this device's description and settings */
  FHIRWICK_REFUSED_KEY_ID = 6,
  FHIRWICK_REFUSED_KEY = 16,
  FHIRWICK_REFUSED_PORT = 17, /* NULL, or with a NULL among the functions that it must have */
  FHIRWICK_REFUSED_NO_AES = 18
} fhirwick_refusal;

#define FHIRWICK_NO_SAMPLE INT32_MIN

/* The longest datagram that the core takes. The longest that it sends is FHIRWICK_MTU. */
#define FHIRWICK_RECEIVE_BYTES 128

/* Recovers the journal. The key is read again after a trap, so it too must outlive the calls. */
fhirwick_result fhirwick_start(const fhirwick_port *port, const fhirwick_key *key);
/* Of the last fhirwick_start. */
fhirwick_refusal fhirwick_start_refusal(void);
/* Why it gave `result`, in a few words for a log. */
const char *fhirwick_start_problem(fhirwick_result result);
/* The Unix time when now() was `at`, a moment ago. Without it, the gateway dates the readings.
 * It may write to flash: call it at the start, when the clock is stepped, and otherwise at most hourly. */
fhirwick_result fhirwick_set_clock(uint32_t at, uint32_t seconds, uint32_t millis);
/* Says that this boot plays a recording, so that the gateway believes its clock. Never call it on a worn device. */
fhirwick_result fhirwick_declare_replay(void);

/* `at` is the port's now() when the reading was taken. Give a metric's facets in order, with the same `at`. */
fhirwick_result fhirwick_record(uint32_t at, uint32_t metric, int32_t value, uint32_t status);
fhirwick_result fhirwick_record_text(uint32_t at, uint32_t metric, const char *utf8, size_t length, uint32_t status);
/* Up to 32 counts of up to 24 bits, the first taken at `at`. FHIRWICK_NO_SAMPLE is one that could not be taken. */
fhirwick_result fhirwick_record_samples(uint32_t at, uint32_t waveform, const int32_t *counts, size_t count);
fhirwick_result fhirwick_report_status(uint32_t component, fhirwick_operation status);
/* Journals what is still in RAM. Call it before the power goes. */
fhirwick_result fhirwick_flush(void);

/* Erases one page that the journal will need, if there is one: 1 if it did, 0 if not, or a fhirwick_result below 0.
 * Call it until it gives 0, at moments when the chip may stall. From its first call until a restart, fhirwick_poll
 * does not erase ahead, and other calls erase only if no erased page is left. None but fhirwick_start erases twice. */
int fhirwick_erase_ahead(void);
/* Says that the flash_read in progress failed, as on an ECC error. Unlike the rest, a fault handler may call this. */
void fhirwick_read_failed(void);

/* Call after any other call, until it returns 0. Else it is the length of *datagram, good until the next call. */
size_t fhirwick_poll(const uint8_t **datagram);
fhirwick_result fhirwick_receive(const uint8_t *datagram, size_t length);
/* Milliseconds from the last poll until the next is due. */
uint32_t fhirwick_sleep_for(void);
/* Whether anything recorded is still unacknowledged. */
bool fhirwick_pending(void);

/* For a link that comes and goes. While it is down, fhirwick_poll gives nothing. It is up until you say otherwise. */
fhirwick_result fhirwick_link_up(void);
fhirwick_result fhirwick_link_down(void);
/* Whether the core has something to send, as of the last poll: for choosing how to advertise. */
fhirwick_urgency fhirwick_wants_link(void);

/* For an alert with no limit. FHIRWICK_PRIORITY_NONE clears it. */
fhirwick_result fhirwick_raise(uint32_t alert, fhirwick_priority priority);
/* Ends a latched alert. */
fhirwick_result fhirwick_reset_alert(uint32_t alert);
fhirwick_alert_state fhirwick_alert(uint32_t alert);
/* The highest priority that should be heard now. */
fhirwick_priority fhirwick_sounding(void);

/* The value in force, once started. */
int32_t fhirwick_setting(uint32_t setting);
fhirwick_result fhirwick_change_setting(uint32_t setting, int32_t value);
/* While it is locked, changes from the gateway are refused. */
fhirwick_result fhirwick_lock_setting(uint32_t setting, bool locked);

#ifdef __cplusplus
}
#endif

#endif
