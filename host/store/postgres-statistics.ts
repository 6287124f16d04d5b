// ANALYZE keeps samples of each column's values, which would outlast an erasure or a revoked secret.

const TEXT = 'TEXT COLLATE "C"';
const PRIVATE_COLUMNS = {
  devices: { attribution: TEXT, profile: TEXT },
  wearers: { patient: TEXT },
  keys: { secret: 'BYTEA' },
  documents: { id: TEXT, patient: TEXT, body: TEXT },
  tokens: { name: TEXT, patient: TEXT },
  audit: { body: TEXT },
};

/** Giving a column the type that it has rewrites nothing, and is the only way for its owner to drop its samples. */
export const KEEP_NO_SAMPLES = Object.entries(PRIVATE_COLUMNS)
  .flatMap(([table, columns]) =>
    Object.entries(columns).map(
      ([column, type]) => `ALTER TABLE ${table} ALTER ${column} TYPE ${type}, ALTER ${column} SET STATISTICS 0;`,
    ),
  )
  .join('\n');
