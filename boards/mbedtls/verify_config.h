/* As little of Mbed TLS as will hash an image and verify its signature. */
#define MBEDTLS_ASN1_PARSE_C
#define MBEDTLS_ASN1_WRITE_C
#define MBEDTLS_BIGNUM_C
#define MBEDTLS_ECDSA_C
#define MBEDTLS_ECP_C
#define MBEDTLS_SHA256_C

#define MBEDTLS_ECP_DP_SECP256R1_ENABLED
#define MBEDTLS_ECP_NIST_OPTIM
#define MBEDTLS_HAVE_ASM
/* Verifying handles no secret, so there is nothing to blind. */
#define MBEDTLS_ECP_NO_INTERNAL_RNG
/* Tables of points would be made anew for each signature, from the interpreter's heap. */
#define MBEDTLS_ECP_FIXED_POINT_OPTIM 0
#define MBEDTLS_ECP_WINDOW_SIZE 4

#include "mbedtls/check_config.h"
