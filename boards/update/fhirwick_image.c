/* Judges an MCUboot image: whole, signed by the maker, for this model, not older, and with a core that fits. */
#include <string.h>

#include "fhirwick_trust.h"
#include "fhirwick_update_parts.h"

#define IMAGE_MAGIC 0x96f3b83du
enum { HEADER_BYTES = 32, PROTECTED_MAGIC = 0x6908, OPEN_MAGIC = 0x6907, UUID_BYTES = 16 };
enum { TLV_SHA256 = 0x10, TLV_SIGNATURE = 0x22, TLV_COUNTER = 0x50, TLV_CLASS = 0x75 };
enum { CUSTOM_SECTION = 0, MEMORY_SECTION = 5, FIXED_FACTS = 5, NUMBERED_LISTS = 5 };

static const uint8_t trusted_key[FHIRWICK_POINT_BYTES] = {FHIRWICK_TRUSTED_KEY};
static const uint8_t model_class[UUID_BYTES] = {FHIRWICK_MODEL_CLASS};
static const uint8_t own_facts[] = {FHIRWICK_CORE_FACTS};

/* Bytes still to be read. Once it has been asked for more than it has, `at` is NULL. */
typedef struct {
  const uint8_t *at;
  uint32_t left;
} span;

static const span NONE = {NULL, 0};

static span take(span *from, uint32_t length) {
  span taken = {from->at, length};
  if (!from->at || length > from->left) return *from = NONE;
  from->at += length, from->left -= length;
  return taken;
}

/* Little-endian, and 0 past the end. */
static uint32_t number(span *from, uint32_t length) {
  span bytes = take(from, length);
  uint32_t value = 0;
  while (bytes.left) value = value << 8 | bytes.at[--bytes.left];
  return value;
}

static bool equals(span bytes, const void *other, uint32_t length) {
  return bytes.at && bytes.left == length && memcmp(bytes.at, other, length) == 0;
}

/* The TLVs of the area that comes next, or NONE unless they fill it exactly. */
static span take_area(span *from, uint32_t magic) {
  if (number(from, 2) != magic) return NONE;
  span area = take(from, number(from, 2) - 4), rest = area;
  while (rest.left) {
    take(&rest, 2);
    take(&rest, number(&rest, 2));
  }
  return rest.at ? area : NONE;
}

static span find_tlv(span area, uint32_t type) {
  while (area.left) {
    uint32_t found = number(&area, 2);
    span value = take(&area, number(&area, 2));
    if (found == type) return value;
  }
  return NONE;
}

static uint32_t leb128(span *from) {
  uint32_t value = 0;
  for (uint32_t shift = 0; shift < 32; shift += 7) {
    uint32_t byte = number(from, 1);
    value |= (byte & 0x7f) << shift;
    if (byte < 0x80) return value;
  }
  *from = NONE;
  return 0;
}

/* The content of the first section with this id and this start, after that start. NONE unless the module is whole. */
static span find_section(span wasm, uint32_t id, const char *start) {
  span found = NONE;
  uint32_t length = (uint32_t)strlen(start);
  if (!equals(take(&wasm, 8), "\0asm\1\0\0", 8)) return NONE;
  while (wasm.left) {
    bool wanted = number(&wasm, 1) == id && !found.at;
    span content = take(&wasm, leb128(&wasm));
    if (wanted && equals(take(&content, length), start, length)) found = content;
  }
  return wasm.at ? found : NONE;
}

static fhirwick_update_phase check_fit(span wasm) {
  span theirs = find_section(wasm, CUSTOM_SECTION, "\010fhirwick"), ours = {own_facts, sizeof own_facts};
  span memory = find_section(wasm, MEMORY_SECTION, "");
  /* The count of memories, and the limits' flags. */
  take(&memory, 2);
  uint32_t pages = number(&memory, 1);
  bool same_abi = pages > 0 && equals(take(&theirs, 4 * FIXED_FACTS), own_facts, 4 * FIXED_FACTS);
  bool has_room = number(&theirs, 4) <= FHIRWICK_BACKED_BYTES && pages == 1;
  bool same_numbers = true;
  take(&ours, 4 * (FIXED_FACTS + 1));
  for (int list = 0; list < NUMBERED_LISTS; list++) {
    uint32_t count = number(&theirs, 4);
    span tags = take(&theirs, count <= theirs.left ? 4 * count : UINT32_MAX), own = take(&ours, 4 * number(&ours, 4));
    /* It may have more, which this firmware never names. */
    same_numbers &= equals(take(&tags, own.left), own.at, own.left);
  }
  if (!same_abi || !theirs.at) return FHIRWICK_UPDATE_ABI;
  return !has_room ? FHIRWICK_UPDATE_MEMORY : same_numbers ? FHIRWICK_UPDATE_READY : FHIRWICK_UPDATE_NUMBERING;
}

static bool is_below(const fhirwick_floor *level, const fhirwick_floor *floor) {
  return level->counter < floor->counter || level->version < floor->version ||
         (level->version == floor->version && level->build < floor->build);
}

fhirwick_update_phase fhirwick_image_check(const uint8_t *file, uint32_t size, const fhirwick_floor *floor,
                                           fhirwick_image *image) {
  static const fhirwick_floor built_in = {0, FHIRWICK_CORE_VERSION, FHIRWICK_CORE_BUILD};
  span rest = {file, size}, header = take(&rest, HEADER_BYTES);
  if (number(&header, 4) != IMAGE_MAGIC) return FHIRWICK_UPDATE_MALFORMED;
  take(&header, 4);
  uint32_t header_bytes = number(&header, 2), protected_bytes = number(&header, 2);
  uint32_t body_bytes = number(&header, 4), flags = number(&header, 4);
  image->level.version = number(&header, 1) << 24;
  image->level.version |= number(&header, 1) << 16;
  image->level.version |= number(&header, 2);
  image->level.build = number(&header, 4);

  take(&rest, header_bytes - HEADER_BYTES);
  span body = take(&rest, body_bytes), covered = take(&rest, protected_bytes);
  uint32_t signed_bytes = size - rest.left;
  span protected_tlvs = protected_bytes ? take_area(&covered, PROTECTED_MAGIC) : covered;
  span open_tlvs = take_area(&rest, OPEN_MAGIC), stated_hash = find_tlv(open_tlvs, TLV_SHA256);
  if (flags || !protected_tlvs.at || covered.left || !stated_hash.at) return FHIRWICK_UPDATE_MALFORMED;

  uint8_t hash[FHIRWICK_HASH_BYTES];
  if (!fhirwick_sha256(file, signed_bytes, hash) || !equals(stated_hash, hash, sizeof hash)) {
    return FHIRWICK_UPDATE_ALTERED;
  }
  span signature = find_tlv(open_tlvs, TLV_SIGNATURE);
  if (!signature.at || !fhirwick_p256_verify(trusted_key, hash, signature.at, signature.left)) {
    return FHIRWICK_UPDATE_SIGNATURE;
  }
  if (!equals(find_tlv(protected_tlvs, TLV_CLASS), model_class, UUID_BYTES)) return FHIRWICK_UPDATE_FOREIGN;
  span counter = find_tlv(protected_tlvs, TLV_COUNTER);
  image->level.counter = counter.left == 4 ? number(&counter, 4) : 0;
  if (is_below(&image->level, floor) || is_below(&image->level, &built_in)) return FHIRWICK_UPDATE_OLDER;
  image->wasm = body.at, image->wasm_length = body.left;
  return check_fit(body);
}
