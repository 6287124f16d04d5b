/* Your firmware. Every .c file in this folder is compiled. After `make`, build/fhirwick.h is the API, and
 * build/fhirwick_device.h has the names from device.yaml. */
#include "board.h"

/* As the metrics' `period` in device.yaml. */
#define PERIOD_MS 1000

/* Fill this in: read your sensor, and record each value with the time `at`. The values here are made up, and marked
 * as a test. Give real ones FHIRWICK_VALID, and one that could not be taken FHIRWICK_UNAVAILABLE. */
static bool read_sensor(uint32_t at) {
  return fhirwick_record(at, FHIRWICK_METRIC_SPO2, 97, FHIRWICK_TEST) == FHIRWICK_OK &&
         fhirwick_record(at, FHIRWICK_METRIC_PULSE, 60, FHIRWICK_TEST) == FHIRWICK_OK;
}

static int32_t ms_until(uint32_t time) { return (int32_t)(time - board_port.now()); }

int main(int argc, char **argv) {
  fhirwick_result started = fhirwick_start(&board_port, board_start(argc, argv));
  if (started != FHIRWICK_OK) board_fail(fhirwick_start_problem(started));

  /* A reading gets the time at which it was due, as the loop's own jitter would cost bytes. */
  uint32_t due = board_port.now();
  for (;;) {
    if (ms_until(due) <= 0) {
      /* A tick that was missed stays missing. */
      while (ms_until(due + PERIOD_MS) <= 0) due += PERIOD_MS;
      if (!read_sensor(due)) board_print("the core refused a reading");
      due += PERIOD_MS;
    }

    const uint8_t *datagram;
    size_t length;
    while ((length = fhirwick_poll(&datagram)) > 0) board_send(datagram, length);

    int32_t left = ms_until(due);
    uint32_t sensor_ms = left > 0 ? (uint32_t)left : 0, core_ms = fhirwick_sleep_for();
    board_wait(sensor_ms < core_ms ? sensor_ms : core_ms);
  }
}
