import { COLLECTION_WAITS } from "./collection_waits.ts";
import { PRIMITIVE_WAITS } from "./primitive_waits.ts";

/** Every call that may have to wait. */
export const WAITS = [...PRIMITIVE_WAITS, ...COLLECTION_WAITS];
