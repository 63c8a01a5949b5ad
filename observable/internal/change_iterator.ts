import type { Change } from "../change.ts";
import type { AnyStore } from "./store.ts";

type Result<T> = IteratorResult<readonly Change<T>[], undefined>;

/** A link of a list that grows at its end, so that any number of `next` calls may be waiting. */
interface Link<T> {
  changes: readonly Change<T>[];
  rest: Promise<Link<T> | undefined>;
}

/** The batches of `store` from now on. They are buffered until asked for. */
export function iterateChanges<T>(
  store: AnyStore<T>,
  signal: AbortSignal | undefined,
): AsyncIterableIterator<readonly Change<T>[]> {
  let append: (link: Link<T> | undefined) => void;
  const grow = () => new Promise<Link<T> | undefined>((resolve) => append = resolve);
  let unread = grow();
  let unobserve: (() => void) | undefined = undefined;

  function finish(): void {
    unobserve?.();
    signal?.removeEventListener("abort", finish);
    append(undefined);
  }

  function push(changes: readonly Change<T>[]): void {
    const fill = append;
    fill({ changes, rest: grow() });
  }

  signal?.addEventListener("abort", finish);
  if (signal?.aborted) finish();
  else unobserve = store.observe({ next: push, complete: finish });

  return {
    async next(): Promise<Result<T>> {
      const next = unread;
      unread = next.then((link) => link?.rest);
      const link = await next;
      signal?.throwIfAborted();
      return link ? { done: false, value: link.changes } : { done: true, value: undefined };
    },
    return(): Promise<Result<T>> {
      finish();
      unread = Promise.resolve(undefined);
      return Promise.resolve({ done: true, value: undefined });
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
