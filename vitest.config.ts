import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const suite = (name: string, testTimeout: number) => ({
  test: {
    name,
    include: [`test/${name}/**/*.test.ts`],
    testTimeout,
    hookTimeout: testTimeout,
    setupFiles: ['test/support/each-file.ts'],
  },
});

export default defineConfig({
  test: {
    // Most tests wait on processes of their own, so more workers than cores pays.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    globalSetup: ['test/support/scratch.ts'],
    projects: [suite('host', 120_000), suite('system', 180_000), suite('interop', 600_000)],
  },
});
