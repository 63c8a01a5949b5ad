// The locks of npm:multithreading. On Deno that package replaces `Atomics.waitAsync` with one that
// keeps its thread busy, which would slow our promise forms. Only its blocking forms are measured,
// so the runtime's own is put back.

const { waitAsync } = Atomics;
export const { Mutex: PeerMutex, RwLock, Semaphore } = await import("multithreading");
Atomics.waitAsync = waitAsync;
