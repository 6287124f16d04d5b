/** What one resource is rendered from. An Entry is one as it stands. */
export interface Item {
  id: string;
  version: number;
  lastUpdated: number;
}
