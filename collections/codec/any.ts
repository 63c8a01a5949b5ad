import { readAny } from "./any_read.ts";
import { writeAny } from "./any_write.ts";
import { type Coder, defineCoder } from "./coder.ts";

/** The default coder, which writes each value's type with it. */
export const any: Coder<unknown> = defineCoder({ spec: "any", write: writeAny, read: readAny });
