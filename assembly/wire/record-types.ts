// The first item of each kind of record. Routine readings have none.
export const READINGS_RECORD: i32 = 0;
export const BOOT_RECORD: i32 = -1;
export const CLOCK_RECORD: i32 = -2;
export const CAPABILITIES_RECORD: i32 = -3;
export const SETTING_RECORD: i32 = -4;
export const ALERT_RECORD: i32 = -5;
export const GAP_RECORD: i32 = -6;
export const STATUS_RECORD: i32 = -7;
export const WAVEFORM_RECORD: i32 = -8;
export const CITED_RECORD: i32 = -9;
export const REPLAY_CLOCK_RECORD: i32 = -10;
