import { afterAll } from 'vitest';
import { killLeftovers } from './process.js';

afterAll(killLeftovers);
