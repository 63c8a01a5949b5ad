/** The word that is counted under a lock. Bare locks use word 0, on another cache line. */
export const TOTAL = 32;
/** One operation in this many writes, in the read-mostly jobs. */
export const WRITE_EVERY = 100;
