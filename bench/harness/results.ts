/** One entry of a suite, as made by `compare` or `measure`. */
export interface Case {
  name: string;
  run(rounds: number): Promise<Outcome>;
}

/** A contender's speed, and for a peer, how ours compares with it. */
export interface Speed {
  name: string;
  /** The median, in the case's unit per second. */
  perSecond: number;
  /** Half the distance between the quartiles of the rounds, as a share of the median. */
  spread: number;
  /** The median, over the rounds, of our speed divided by this one. */
  ratio?: number;
  target?: number;
  met?: boolean;
}

/** A plain measurement, such as a latency or a size. */
export interface Figure {
  label: string;
  value: number;
  unit: string;
}

export type Outcome =
  | { unit: string; speeds: Speed[] }
  | { figures: Figure[] }
  | { skipped: string }
  | { error: string };

export type Result = { suite: string; name: string } & Outcome;
