/* The installer's two primitives, from Mbed TLS 2.28. To use another library or a chip's engine, replace this file. */
#include "fhirwick_update_parts.h"
#include "mbedtls/ecdsa.h"
#include "mbedtls/sha256.h"

bool fhirwick_sha256(const uint8_t *bytes, size_t length, uint8_t hash[FHIRWICK_HASH_BYTES]) {
  return mbedtls_sha256_ret(bytes, length, hash, 0) == 0;
}

bool fhirwick_p256_verify(const uint8_t point[FHIRWICK_POINT_BYTES], const uint8_t hash[FHIRWICK_HASH_BYTES],
                          const uint8_t *der, size_t length) {
  mbedtls_ecdsa_context key;
  mbedtls_ecdsa_init(&key);
  bool holds = mbedtls_ecp_group_load(&key.grp, MBEDTLS_ECP_DP_SECP256R1) == 0 &&
               mbedtls_ecp_point_read_binary(&key.grp, &key.Q, point, FHIRWICK_POINT_BYTES) == 0 &&
               mbedtls_ecdsa_read_signature(&key, hash, FHIRWICK_HASH_BYTES, der, length) == 0;
  mbedtls_ecdsa_free(&key);
  return holds;
}
