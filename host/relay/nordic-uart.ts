// The Nordic UART Service: docs/relay.md.
export const SERVICE_UUID = '6e400001-b5a3-f393-e0a9-e50e24dcca9e';
/** The relay writes this one. */
export const TO_DEVICE_UUID = '6e400002-b5a3-f393-e0a9-e50e24dcca9e';
/** The device notifies this one. */
export const FROM_DEVICE_UUID = '6e400003-b5a3-f393-e0a9-e50e24dcca9e';

/** What a write holds at the least ATT MTU, 23, and so on every link. */
export const SAFE_WRITE_BYTES = 20;
