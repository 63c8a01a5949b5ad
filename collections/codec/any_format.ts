// The format of `codec.any`. A value starts with a word whose low five bits are its tag.

export const TAG_BITS = 5;

/** The rest of the word is the value. */
export const SMALL_INTEGER = 0;
export const UNDEFINED = 1;
export const NULL = 2;
export const FALSE = 3;
export const TRUE = 4;
/** Then two words. */
export const FLOAT = 5;
/** Then a string. */
export const STRING = 6;
/** Then its hexadecimal digits, after any minus sign, as a string. */
export const BIGINT = 7;
/** Then a count, and that many values or holes. */
export const ARRAY = 8;
export const HOLE = 9;
/** Then a count, and that many names, each with a value. */
export const OBJECT = 10;
/** As an object, but with no prototype. */
export const BARE_OBJECT = 11;
/** Then a count, and that many keys, each with a value. */
export const MAP = 12;
/** Then a count, and that many values. */
export const SET = 13;
/** Then its time, in two words. */
export const DATE = 14;
/** Then its source and its flags. */
export const REGEXP = 15;
/** Then its class, name, message and stack, and its properties as an object's. */
export const ERROR = 16;
/** Then its bytes. */
export const ARRAY_BUFFER = 17;
/** The rest of the word is an index of {@linkcode VIEWS}. Then its bytes. */
export const VIEW = 18;

export const VIEWS = [
  "Int8Array",
  "Uint8Array",
  "Uint8ClampedArray",
  "Int16Array",
  "Uint16Array",
  "Int32Array",
  "Uint32Array",
  "Float16Array",
  "Float32Array",
  "Float64Array",
  "BigInt64Array",
  "BigUint64Array",
  "DataView",
];

/** How many containers may lie inside each other. */
export const MAX_DEPTH = 1000;
