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
    globalSetup: ['test/support/scratch.ts'],
    projects: [suite('host', 120_000), suite('system', 180_000), suite('interop', 600_000)],
  },
});
