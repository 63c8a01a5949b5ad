/** What a `BlockingCollection` needs of its store. The queues, stack and bag implement it. */
export interface ProducerConsumerCollection<T> {
  /** How many items it holds. */
  readonly size: number;
  /** Adds the item, unless there is no room. */
  tryAdd(item: T): boolean;
  /** Adds all the items in one step, or none. */
  tryAddRange(items: Iterable<T>): boolean;
  /** Takes an item, or returns `undefined` if there is none. */
  tryTake(): T | undefined;
  /** Its contents at one moment. */
  toArray(): T[];
}
