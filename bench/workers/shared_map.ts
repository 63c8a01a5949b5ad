import sharedmap from "sharedmap";

export interface TextTable {
  get(key: string): string | undefined;
  set(key: string, value: string): unknown;
}

/** The package exports its class as the module, which its own declarations get wrong. */
export const SharedMap = sharedmap as unknown as new (
  slots: number,
  keyLength: number,
  valueLength: number,
) => TextTable;
