// The format of `codec.any`. A value starts with a word whose low five bits are its tag. The rest
// of that word is its payload.

export const TAG_BITS = 5;
/** As the payload of an array: the count is in the next word. */
export const LONG_COUNT = 0x7ff_ffff;

/** The payload is the value. */
export const SMALL_INTEGER = 0;
/** The payload is the length of the next string in the text blocks. */
export const JOINED_STRING = 1;
export const NULL = 2;
export const FALSE = 3;
export const TRUE = 4;
/** Then two words. */
export const FLOAT = 5;
/** The payload is the number of a shape. Then a value for each of its names. */
export const SHAPED_OBJECT = 6;
/** The payload is a count. Then that many values or holes. */
export const ARRAY = 7;
/** The payload is a count. Then that many names, which are strings, and a value for each. */
export const OBJECT = 8;
/** Then a string. */
export const STRING = 9;
export const UNDEFINED = 10;
export const HOLE = 11;
/** An array of numbers. The payload is a count. Then two bytes for each. */
export const INT16_NUMBERS = 12;
/** Likewise, with eight bytes for each. */
export const FLOAT_NUMBERS = 13;
/** Then a value with its text blocks. */
export const WITH_BLOCKS = 14;
/** Then an object, which is to have no prototype. */
export const NULL_PROTOTYPE = 15;
/** Then its hexadecimal digits, after any minus sign, as a string. */
export const BIGINT = 16;
/** Then a count, and that many keys, each with a value. */
export const MAP = 17;
/** Then a count, and that many values. */
export const SET = 18;
/** Then its time, in two words. */
export const DATE = 19;
/** Then its source and its flags. */
export const REGEXP = 20;
/** Then its class, name, message and stack, and an object with its properties. */
export const ERROR = 21;
/** Then its bytes. */
export const ARRAY_BUFFER = 22;
/** The payload is an index of {@linkcode VIEWS}. Then its bytes. */
export const VIEW = 23;

export const VIEWS = [
  "Uint8Array",
  "Int8Array",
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
