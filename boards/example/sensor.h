#ifndef SENSOR_H
#define SENSOR_H

#include <stdint.h>

#define SENSOR_IDLE UINT32_MAX

/* Records whatever is due, and returns the milliseconds until more will be.
 *
 * `now` only says what is due: it is when the loop woke, which jitters. Stamp each reading with the time of the sensor's
 * own tick, and give the readings of one snapshot the same time.
 */
uint32_t sensor_read(uint32_t now);

#endif
