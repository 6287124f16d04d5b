/* Prints the installer's verdict on each image of a file, in which each follows its length. OpenSSL stands in for Mbed TLS. */
#define OPENSSL_API_COMPAT 0x10100000L
#include <openssl/ec.h>
#include <openssl/obj_mac.h>
#include <openssl/sha.h>
#include <stdio.h>
#include <stdlib.h>

#include "fhirwick_update_parts.h"

bool fhirwick_sha256(const uint8_t *bytes, size_t length, uint8_t hash[FHIRWICK_HASH_BYTES]) {
  return SHA256(bytes, length, hash) != NULL;
}

bool fhirwick_p256_verify(const uint8_t point[FHIRWICK_POINT_BYTES], const uint8_t hash[FHIRWICK_HASH_BYTES],
                          const uint8_t *der, size_t length) {
  EC_KEY *key = EC_KEY_new_by_curve_name(NID_X9_62_prime256v1);
  bool holds = EC_KEY_oct2key(key, point, FHIRWICK_POINT_BYTES, NULL) == 1 &&
               ECDSA_verify(0, hash, FHIRWICK_HASH_BYTES, der, (int)length, key) == 1;
  EC_KEY_free(key);
  return holds;
}

int main(void) {
  const fhirwick_floor floor = {0, 0, 0};
  fhirwick_image image;
  for (uint32_t size; fread(&size, sizeof size, 1, stdin) == 1;) {
    /* Exactly as long, so that the sanitizer sees a read past its end. */
    uint8_t *file = malloc(size);
    if (fread(file, 1, size, stdin) != size) return 1;
    printf("%d\n", (int)fhirwick_image_check(file, size, &floor, &image));
    free(file);
  }
  return 0;
}
