/* fhirwick_ble between a scripted core and a scripted stack. A line of stdin is a command, and what happens is printed. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fhirwick_ble.h"

static uint8_t output[FHIRWICK_MTU];
static size_t output_length;
static long room;

static void show(const char *what, const uint8_t *bytes, size_t length) {
  printf("%s ", what);
  for (size_t at = 0; at < length; at++) printf("%02x", bytes[at]);
  puts("");
}

size_t fhirwick_poll(const uint8_t **datagram) {
  size_t length = output_length;
  if (length == 0) memset(output, 0, sizeof output); /* a datagram is good only until the next call */
  output_length = 0;
  *datagram = output;
  return length;
}

fhirwick_result fhirwick_receive(const uint8_t *datagram, size_t length) {
  show("received", datagram, length);
  return FHIRWICK_OK;
}

fhirwick_result fhirwick_link_up(void) { return puts("up"), FHIRWICK_OK; }
fhirwick_result fhirwick_link_down(void) { return puts("down"), FHIRWICK_OK; }

static bool notify(const uint8_t *bytes, size_t length) {
  if (room-- <= 0) return false;
  show("notified", bytes, length);
  return true;
}

static size_t from_hex(const char *hex, uint8_t *to) {
  size_t length = 0;
  while (sscanf(hex + 2 * length, "%2hhx", &to[length]) == 1) length++;
  return length;
}

int main(void) {
  static fhirwick_ble ble;
  static uint8_t written[2048];
  char command[16], argument[4097];
  while (scanf("%15s %4096s", command, argument) == 2) {
    if (!strcmp(command, "subscribed")) fhirwick_ble_subscribed(&ble, atoi(argument));
    if (!strcmp(command, "written")) fhirwick_ble_written(&ble, written, from_hex(argument, written));
    if (!strcmp(command, "send")) output_length = from_hex(argument, output);
    if (!strcmp(command, "room")) room = atol(argument);
    if (!strcmp(command, "poll")) fhirwick_ble_poll(&ble, (size_t)atol(argument), notify);
  }
}
