/* The example firmware, the same on every board. */
#include "board.h"
#include "sensor.h"

int main(int argc, char **argv) {
  fhirwick_result started = fhirwick_start(&board_port, board_start(argc, argv));
  if (started != FHIRWICK_OK) board_fail(started == FHIRWICK_NO_KEY ? "no key" : "the core did not start");

  for (;;) {
    uint32_t woke = board_port.now();
    uint32_t sensor_ms = sensor_read(woke);

    const uint8_t *datagram;
    size_t length;
    while ((length = fhirwick_poll(&datagram)) > 0) board_send(datagram, length);

    uint32_t core_ms = fhirwick_sleep_for();
    uint32_t due_ms = sensor_ms < core_ms ? sensor_ms : core_ms;
    uint32_t busy_ms = board_port.now() - woke;
    board_wait(due_ms > busy_ms ? due_ms - busy_ms : 0);
  }
}
