/* The C API over any engine: it checks every pointer that crosses the sandbox, and restarts a core that traps. */
#include <string.h>

#include "fhirwick_engine.h"
#if FHIRWICK_UPDATES
#include "fhirwick_update_parts.h"
#endif

/* Whether this firmware replaces its own core. */
#define INSTALLS (FHIRWICK_UPDATES && FHIRWICK_INTERPRETED)

#define INPUT_BYTES FHIRWICK_RECEIVE_BYTES
#define AES_BYTES 16
/* Each restart writes to flash, so a core that keeps trapping must not be polled in a tight loop. */
#define REST_AFTER_TRAP_MS 10000
/* The core knows which argument it was. */
#define REFUSED_BY_CORE 0xff

static struct {
  const fhirwick_port *port;
  const fhirwick_key *key;
  uint8_t *memory, *input;
  uint32_t flash_bytes;
  uint8_t refusal;
  bool running, just_trapped;
  volatile bool read_failed;
} core;

#define WITHIN(start, length, size) ((length) <= (size) && (start) <= (size) - (length))
#define IN_MEMORY(pointer, length) WITHIN(pointer, length, FHIRWICK_BACKED_BYTES)
#define IN_FLASH(address, length) WITHIN(address, length, core.flash_bytes)

void fhirwick_read_failed(void) { core.read_failed = true; }

bool fhirwick_import_flashRead(uint32_t address, uint32_t pointer, uint32_t length) {
  if (!IN_MEMORY(pointer, length) || !IN_FLASH(address, length)) return false;
  core.read_failed = false;
  core.port->flash_read(address, core.memory + pointer, length);
  /* The core takes zeros for a failed read. */
  if (core.read_failed) memset(core.memory + pointer, 0, length);
  return true;
}

bool fhirwick_import_flashWrite(uint32_t address, uint32_t pointer, uint32_t length) {
  if (!IN_MEMORY(pointer, length) || !IN_FLASH(address, length) || (address | pointer | length) % 4 != 0) return false;
  /* Less than a unit is a mark in a page that a core with a smaller unit left. Without it a record is only sent again. */
  if ((address | length) % FHIRWICK_WRITE_UNIT == 0) core.port->flash_write(address, core.memory + pointer, length);
  return true;
}

bool fhirwick_import_flashErase(uint32_t address) {
  if (!IN_FLASH(address, core.port->page_size) || (address & (core.port->page_size - 1)) != 0) return false;
  core.port->flash_erase(address);
  return true;
}

bool fhirwick_import_random(uint32_t pointer, uint32_t length) {
  if (!IN_MEMORY(pointer, length)) return false;
  core.port->random(core.memory + pointer, length);
  return true;
}

bool fhirwick_import_aes(uint32_t key, uint32_t block) {
  if (!IN_MEMORY(key, AES_BYTES) || !IN_MEMORY(block, AES_BYTES)) return false;
  core.port->aes(core.memory + key, core.memory + block);
  return true;
}

static uint32_t now(void) { return core.port ? core.port->now() : 0; }

#if INSTALLS
/* While one core follows another: what the first had to tell it. */
static const uint8_t *succession;
#endif

/* Starts a fresh instance. Returns the reason for a trap, or else NULL with the core's answer in values[0]. */
static const char *start_core(uint32_t values[4]) {
  const char *trap = fhirwick_engine_instantiate();
  core.running = false;
  if (trap || (trap = fhirwick_engine_call(EXPORT_input, values))) return trap;
  if (!IN_MEMORY(values[0], INPUT_BYTES) || values[0] % 4 != 0) return "bad input buffer";
  core.memory = fhirwick_engine_memory();
  core.input = core.memory + values[0];
#if INSTALLS
  if (succession) memcpy(core.input, succession, INPUT_BYTES);
  if (succession && (trap = fhirwick_engine_call(EXPORT_succeed, values))) return trap;
#endif
  memcpy(core.input, (const uint8_t *)core.key + offsetof(fhirwick_key, secret),
         sizeof(fhirwick_key) - offsetof(fhirwick_key, secret));
  values[0] = now();
  values[1] = core.port->page_size;
  values[2] = core.port->page_count;
  trap = fhirwick_engine_call(EXPORT_start, values);
#if FHIRWICK_UPDATES
  uint32_t report[4];
  if (!trap && values[0] == 0 && fhirwick_update_next_report(report)) trap = fhirwick_engine_call(EXPORT_askUpdate, report);
#endif
  core.running = !trap && values[0] == 0;
  return trap;
}

#if INSTALLS
static const char *boot(uint32_t values[4]) {
  const char *trap;
  do {
    fhirwick_install_choose();
    trap = start_core(values);
  } while (!core.running && fhirwick_install_fall_back(trap != NULL));
  return trap;
}
#else
#define boot start_core
#endif

static fhirwick_result report(const char *trap) {
  core.just_trapped = true;
  if (core.port->trapped) core.port->trapped(trap);
  return FHIRWICK_TRAPPED;
}

static int32_t call4(uint32_t a, uint32_t b, uint32_t c, uint32_t d, fhirwick_export function) {
  uint32_t values[4] = {a, b, c, d};
  if (!core.running) return FHIRWICK_NOT_STARTED;
  const char *trap = fhirwick_engine_call(function, values);
  if (!trap) return (int32_t)values[0];
#if INSTALLS
  fhirwick_install_trapped();
#endif
  boot(values);
  return report(trap);
}

static int32_t call(uint32_t a, uint32_t b, fhirwick_export function) { return call4(a, b, 0, 0, function); }

static fhirwick_result call_now(uint32_t a, uint32_t b, fhirwick_export function) {
  return (fhirwick_result)call4(now(), a, b, 0, function);
}

/* For exports that answer with a count or a state: 0 when the core cannot answer. */
static uint32_t ask(uint32_t argument, fhirwick_export function) {
  int32_t answer = call(argument, 0, function);
  return answer < 0 ? 0 : (uint32_t)answer;
}

static bool put_input(const void *bytes, size_t length) {
  if (length > INPUT_BYTES) return false;
  if (core.running && length > 0) memcpy(core.input, bytes, length);
  return true;
}

static bool is_key(const fhirwick_key *key) {
  return key->format[0] == 'F' && key->format[1] == 'W' && key->format[2] == 'K' && key->format[3] == '1';
}

static fhirwick_refusal check_arguments(const fhirwick_port *port, const fhirwick_key *key) {
  if (!port || !port->flash_read || !port->flash_write || !port->flash_erase || !port->random || !port->now) {
    return FHIRWICK_REFUSED_PORT;
  }
  if (FHIRWICK_HARDWARE_AES && !port->aes) return FHIRWICK_REFUSED_NO_AES;
  return key && is_key(key) ? FHIRWICK_NOT_REFUSED : FHIRWICK_REFUSED_KEY;
}

fhirwick_result fhirwick_start(const fhirwick_port *port, const fhirwick_key *key) {
  uint32_t values[4] = {0};
  core.refusal = (uint8_t)check_arguments(port, key);
  if (core.refusal) return core.refusal == FHIRWICK_REFUSED_KEY ? FHIRWICK_NO_KEY : FHIRWICK_BAD_ARGUMENT;
  core.port = port;
  core.key = key;
  core.flash_bytes = port->page_size * port->page_count;
  const char *trap = boot(values);
  if (trap) return report(trap);
  if ((int32_t)values[0] == FHIRWICK_BAD_ARGUMENT) core.refusal = REFUSED_BY_CORE;
  return (fhirwick_result)(int32_t)values[0];
}

fhirwick_refusal fhirwick_start_refusal(void) {
  uint32_t values[4] = {0};
  if (core.refusal != REFUSED_BY_CORE) return (fhirwick_refusal)core.refusal;
  return fhirwick_engine_call(EXPORT_startRefusal, values) ? FHIRWICK_NOT_REFUSED : (fhirwick_refusal)values[0];
}

const char *fhirwick_start_problem(fhirwick_result result) {
  switch (fhirwick_start_refusal()) {
    case FHIRWICK_REFUSED_PAGE_SIZE: return "page_size is no power of two from 1,024 to 262,144";
    case FHIRWICK_REFUSED_TOO_FEW_PAGES: return "page_count is under 6";
    case FHIRWICK_REFUSED_TOO_MANY_PAGES: return "page_count is over 4,096";
    case FHIRWICK_REFUSED_JOURNAL_TOO_SMALL: return "page_count is too low for this device";
    case FHIRWICK_REFUSED_KEY_ID: return "the key's id_length is not from 1 to 7";
    case FHIRWICK_REFUSED_KEY: return "no key";
    case FHIRWICK_REFUSED_PORT: return "the port lacks a function";
    case FHIRWICK_REFUSED_NO_AES: return "the port has no aes";
    case FHIRWICK_NOT_REFUSED: break;
  }
  return result == FHIRWICK_OK ? "none" : result == FHIRWICK_FLASH_FAILED ? "the flash failed" : "the core trapped";
}

fhirwick_result fhirwick_set_clock(uint32_t at, uint32_t seconds, uint32_t millis) {
  return (fhirwick_result)call4(at, seconds, millis, 0, EXPORT_setClock);
}

fhirwick_result fhirwick_declare_replay(void) { return call_now(0, 0, EXPORT_declareReplay); }

fhirwick_result fhirwick_record(uint32_t at, uint32_t metric, int32_t value, uint32_t status) {
  return (fhirwick_result)call4(at, metric, (uint32_t)value, status, EXPORT_record);
}

fhirwick_result fhirwick_record_text(uint32_t at, uint32_t metric, const char *utf8, size_t length, uint32_t status) {
  return put_input(utf8, length) ? fhirwick_record(at, metric, (int32_t)length, status) : FHIRWICK_BAD_ARGUMENT;
}

fhirwick_result fhirwick_record_samples(uint32_t at, uint32_t waveform, const int32_t *counts, size_t count) {
  if (count > INPUT_BYTES / sizeof *counts) return FHIRWICK_BAD_ARGUMENT;
  if (core.running && count > 0) {
    /* A copy by words: the small memcpy of a microcontroller's C library goes byte by byte. */
    volatile int32_t *input = (volatile int32_t *)(void *)core.input;
    const int32_t *end = counts + count;
    do *input++ = *counts++;
    while (counts != end);
  }
  return (fhirwick_result)call4(at, waveform, (uint32_t)count, 0, EXPORT_samples);
}

fhirwick_result fhirwick_report_status(uint32_t component, fhirwick_operation status) {
  return call_now(component, status, EXPORT_reportStatus);
}

fhirwick_result fhirwick_flush(void) { return call_now(0, 0, EXPORT_flush); }

int fhirwick_erase_ahead(void) { return call(0, 0, EXPORT_eraseAhead); }

size_t fhirwick_poll(const uint8_t **datagram) {
  core.just_trapped = false;
#if INSTALLS
  fhirwick_install_tend();
#endif
  uint32_t length = ask(now(), EXPORT_poll);
  if (length == 0) return 0;
  uint32_t output = (uint32_t)call(0, 0, EXPORT_output);
  if (!IN_MEMORY(output, length)) return 0;
  *datagram = core.memory + output;
  return length;
}

#if FHIRWICK_UPDATES
static fhirwick_result received(fhirwick_result result) {
  fhirwick_update_hear();
  return result;
}
#else
#define received(result) (result)
#endif

fhirwick_result fhirwick_receive(const uint8_t *datagram, size_t length) {
  return put_input(datagram, length) ? received(call_now((uint32_t)length, 0, EXPORT_receive)) : FHIRWICK_BAD_ARGUMENT;
}

#if !INSTALLS
#define fhirwick_install_sleep(ms) (ms)
#endif

uint32_t fhirwick_sleep_for(void) {
  return fhirwick_install_sleep(core.running && !core.just_trapped ? ask(0, EXPORT_sleepFor) : REST_AFTER_TRAP_MS);
}

bool fhirwick_pending(void) { return ask(0, EXPORT_pending) != 0; }

fhirwick_result fhirwick_link_up(void) { return call_now(0, 0, EXPORT_linkUp); }

fhirwick_result fhirwick_link_down(void) { return call_now(0, 0, EXPORT_linkDown); }

fhirwick_urgency fhirwick_wants_link(void) { return (fhirwick_urgency)ask(0, EXPORT_wantsLink); }

fhirwick_result fhirwick_raise(uint32_t alert, fhirwick_priority priority) {
  return call_now(alert, priority, EXPORT_raise);
}

fhirwick_result fhirwick_reset_alert(uint32_t alert) { return call_now(alert, 0, EXPORT_resetAlert); }

fhirwick_alert_state fhirwick_alert(uint32_t alert) {
  return (fhirwick_alert_state)(ask(alert, EXPORT_alertState) & 3);
}

fhirwick_priority fhirwick_sounding(void) { return (fhirwick_priority)ask(0, EXPORT_sounding); }

int32_t fhirwick_setting(uint32_t setting) { return call(setting, 0, EXPORT_setting); }

fhirwick_result fhirwick_change_setting(uint32_t setting, int32_t value) {
  return call_now(setting, (uint32_t)value, EXPORT_changeSetting);
}

fhirwick_result fhirwick_lock_setting(uint32_t setting, bool locked) {
  return (fhirwick_result)call(setting, locked, EXPORT_lockSetting);
}

#if FHIRWICK_UPDATES
int32_t fhirwick_core_call(fhirwick_export function, const uint32_t values[4]) {
  return call4(values[0], values[1], values[2], values[3], function);
}

const uint8_t *fhirwick_core_input(void) { return core.input; }
#endif

#if INSTALLS
uint32_t fhirwick_core_now(void) { return now(); }

void fhirwick_core_switch(void) {
  uint8_t told[INPUT_BYTES];
  uint32_t values[4] = {0};
  /* Not through `call`: a trap here is no fault of the core that is about to be tried. */
  const char *trap = core.running ? fhirwick_engine_call(EXPORT_stepDown, values) : "the core was not running";
  if (!trap) succession = memcpy(told, core.input, sizeof told);
  const char *start_trap = boot(values);
  succession = NULL;
  if (trap || start_trap) report(start_trap ? start_trap : trap);
}
#endif
