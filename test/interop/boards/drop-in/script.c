/* Plays a script through the C API, and prints each answer. A line is: export, four arguments, input in hex. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fhirwick.h"

#if FHIRWICK_HARDWARE_AES
#include <openssl/evp.h>

static void aes(const uint8_t key[16], uint8_t block[16]) {
  EVP_CIPHER_CTX *cipher = EVP_CIPHER_CTX_new();
  int length;
  EVP_EncryptInit_ex(cipher, EVP_aes_128_ecb(), NULL, key, NULL);
  EVP_EncryptUpdate(cipher, block, &length, block, 16);
  EVP_CIPHER_CTX_free(cipher);
}
#else
#define aes NULL
#endif

enum { PAGE_BYTES = 1024, PAGES = 16 };
static uint8_t flash[PAGE_BYTES * PAGES];
static uint32_t clock_ms, seed;

static void flash_read(uint32_t address, void *to, uint32_t length) { memcpy(to, flash + address, length); }
static void flash_erase(uint32_t address) { memset(flash + address, 0xff, PAGE_BYTES); }
static uint32_t now(void) { return clock_ms; }
static void trapped(const char *reason) { printf("trapped: %s\n", reason); }

static void flash_write(uint32_t address, const void *from, uint32_t length) {
  for (uint32_t i = 0; i < length; i++) flash[address + i] &= ((const uint8_t *)from)[i];
}

static void repeatable_bytes(void *to, uint32_t length) {
  for (uint32_t i = 0; i < length; i++) ((uint8_t *)to)[i] = (uint8_t)((seed = seed * 1664525 + 1013904223) >> 24);
}

static const fhirwick_port port = {
    PAGE_BYTES, PAGES, flash_read, flash_write, flash_erase, repeatable_bytes, now, aes, trapped};
static fhirwick_key key = {{'F', 'W', 'K', '1'}, {0}, 0, {0}};
static const uint8_t *datagram;

static int32_t perform(const char *name, const uint32_t a[4], const int32_t *input) {
#define IS(export) (strcmp(name, export) == 0)
  if (IS("sounding")) return fhirwick_sounding();
  if (IS("alertState")) return fhirwick_alert(a[0]);
  if (IS("setting")) return fhirwick_setting(a[0]);
  if (IS("lockSetting")) return fhirwick_lock_setting(a[0], a[1]);
  if (IS("sleepFor")) return (int32_t)fhirwick_sleep_for();
  if (IS("pending")) return fhirwick_pending();
  clock_ms = a[0];
  if (IS("start")) {
    memcpy((uint8_t *)&key + offsetof(fhirwick_key, secret), input, sizeof key - offsetof(fhirwick_key, secret));
    return fhirwick_start(&port, &key);
  }
  if (IS("setClock")) return fhirwick_set_clock(a[0], a[1], a[2]);
  if (IS("record") && input[0]) return fhirwick_record_text(a[0], a[1], (const char *)input, a[2], a[3]);
  if (IS("record")) return fhirwick_record(a[0], a[1], (int32_t)a[2], a[3]);
  if (IS("samples")) return fhirwick_record_samples(a[0], a[1], input, a[2]);
  if (IS("raise")) return fhirwick_raise(a[1], (fhirwick_priority)a[2]);
  if (IS("resetAlert")) return fhirwick_reset_alert(a[1]);
  if (IS("changeSetting")) return fhirwick_change_setting(a[1], (int32_t)a[2]);
  if (IS("reportStatus")) return fhirwick_report_status(a[1], (fhirwick_operation)a[2]);
  if (IS("flush")) return fhirwick_flush();
  if (IS("receive")) return fhirwick_receive((const uint8_t *)input, a[1]);
  return (int32_t)fhirwick_poll(&datagram);
}

int main(void) {
  char name[16], hex[259];
  unsigned long read[4];
  memset(flash, 0xff, sizeof flash);
#ifdef SCRIPT_FILE
  FILE *script = fopen(SCRIPT_FILE, "r");
#else
  FILE *script = stdin;
#endif
  while (fscanf(script, "%15s %lu %lu %lu %lu %258s", name, &read[0], &read[1], &read[2], &read[3], hex) == 6) {
    const uint32_t a[4] = {(uint32_t)read[0], (uint32_t)read[1], (uint32_t)read[2], (uint32_t)read[3]};
    int32_t input[32] = {0};
    for (size_t i = 0; 2 * i + 2 < strlen(hex); i++) {
      const char digits[] = {hex[2 + 2 * i], hex[3 + 2 * i], 0};
      ((uint8_t *)input)[i] = (uint8_t)strtoul(digits, NULL, 16);
    }
    int32_t result = perform(name, a, input);
    printf("%s %d ", name, (int)result);
    for (int32_t i = 0; IS("poll") && i < result; i++) printf("%02x", datagram[i]);
    putchar('\n');
  }
  return 0;
}
