/** Each scope includes those before it. */
export const SCOPES = ['read', 'settings', 'admin'] as const;
export type Scope = (typeof SCOPES)[number];

export function allows(held: Scope, needed: Scope): boolean {
  return SCOPES.indexOf(held) >= SCOPES.indexOf(needed);
}

export interface TokenLimits {
  /** It sees this patient alone. */
  patient?: string;
  expiresAt?: number;
}

export interface TokenInfo extends TokenLimits {
  /** Public: it names the token in lists and audit events. */
  id: string;
  name: string;
  scope: Scope;
  createdAt: number;
  revokedAt?: number;
}

/** What a key file holds. The OSCORE master salt and the gateway's sender id are empty. */
export interface DeviceKey {
  deviceId: string;
  /** The device's OSCORE sender id: 1 to 7 bytes, as short as the fleet allows. */
  keyId: Uint8Array;
  /** 16 bytes. */
  secret: Uint8Array;
}
