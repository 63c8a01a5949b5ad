/**
 * An iterator over what `project` returns for each value of `source`. Like a `Map`'s, and unlike a
 * generator, it has no `return`: it goes on after a `break` or a destructuring has left it.
 */
export function mapIterator<T, U = T>(
  source: Iterator<T>,
  project: (value: T) => U = (value) => value as unknown as U,
  tag = "Map Iterator",
): IteratorObject<U, undefined> {
  // What built-in iterators inherit from, with the runtime's helpers. Node 20 has no name for it.
  const iterator = Object.create(Object.getPrototypeOf(Object.getPrototypeOf([].values())));
  iterator.next = (): IteratorResult<U, undefined> => {
    const { value, done } = source.next();
    return done ? { value: undefined, done } : { value: project(value), done: false };
  };
  return Object.defineProperty(iterator, Symbol.toStringTag, { value: tag });
}
