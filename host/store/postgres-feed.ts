// Revisions on PostgreSQL, where transactions commit in any order.
// A writer holds an advisory lock named after its first revision until it ends. The horizon stops below the lowest
// such lock, so no cursor passes a revision that may still appear, and no writer waits for another's commit.
import { REVISIONS_PER_MS } from './revision.js';

/** The first half of each two-part advisory lock. One-part locks are revisions. */
export const LOCKS = { allocate: 0x66770001, exclude: 0x66770002, lease: 0x66770003 };

/** Thirty days of arrivals. */
export const REVISIONS_PER_PARTITION = 30 * 86_400_000 * REVISIONS_PER_MS;

export const POSTGRES_FEED = `
  CREATE SEQUENCE head;

  CREATE FUNCTION add_partition(rev BIGINT) RETURNS void LANGUAGE plpgsql AS $$
  DECLARE
    part BIGINT := rev / ${REVISIONS_PER_PARTITION};
  BEGIN
    IF to_regclass('logs_' || part) IS NOT NULL THEN RETURN; END IF;
    BEGIN
      -- Attaching does not wait for readers and writers, as CREATE ... PARTITION OF would.
      EXECUTE format('CREATE TABLE logs_%s (LIKE logs)', part);
      EXECUTE format('ALTER TABLE logs ATTACH PARTITION logs_%s FOR VALUES FROM (%s) TO (%s)',
        part, part * ${REVISIONS_PER_PARTITION}, (part + 1) * ${REVISIONS_PER_PARTITION});
    EXCEPTION WHEN duplicate_table OR duplicate_object OR unique_violation THEN NULL;
    END;
  END $$;

  CREATE FUNCTION allocate(wanted BIGINT, lowest BIGINT) RETURNS BIGINT LANGUAGE plpgsql AS $$
  DECLARE
    first BIGINT;
  BEGIN
    PERFORM pg_advisory_lock(${LOCKS.allocate}, 0);
    SELECT greatest((last_value / ${REVISIONS_PER_MS} + 1) * ${REVISIONS_PER_MS}, lowest) INTO first FROM head;
    PERFORM pg_advisory_xact_lock_shared(first);
    PERFORM setval('head', first + wanted - 1);
    PERFORM pg_advisory_unlock(${LOCKS.allocate}, 0);
    PERFORM add_partition(first), add_partition(first + wanted - 1);
    RETURN first;
  END $$;

  CREATE FUNCTION horizon() RETURNS BIGINT LANGUAGE plpgsql AS $$
  DECLARE
    -- Read first: whatever was allocated by then has either ended or still holds its lock.
    allocated BIGINT := (SELECT last_value FROM head);
  BEGIN
    RETURN least(allocated, (
      SELECT min((classid::BIGINT << 32) + objid::BIGINT) - 1 FROM pg_locks
      WHERE locktype = 'advisory' AND objsubid = 1 AND mode = 'ShareLock'
        AND database = (SELECT oid FROM pg_database WHERE datname = current_database())));
  END $$;`;
