#ifndef SENSOR_H
#define SENSOR_H

#include <stdint.h>

#define SENSOR_IDLE UINT32_MAX

/* Records whatever is due, and returns the milliseconds until more will be. Put your sensor's driver behind this. */
uint32_t sensor_read(uint32_t now);

#endif
