export function addSamples(waveform: u32, at: u32, counts: usize, count: u32): bool {
  return false;
}
export function closeWaveforms(): void {}
export function closeWaveformsWhenDue(): void {}
export function isWaveformOpen(): bool {
  return false;
}
