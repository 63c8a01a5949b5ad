// A row describes a call that may have to wait, so that one set of tests can drive them all.
//
//   create(n)  returns shared objects on which `n` waits cannot yet succeed, first in a pair;
//              the second is the function after which they can, one after another; await it
//   wait(subject, options), waitSync(subject, options)
//              wait, and then do what lets the next waiter succeed
//   polls      its blocking form is never woken
//   unordered  nor is its promise form, which has no line
//   oneThread  only one thread at a time can make this wait

/** A wait whose two forms differ only by `Sync`: `call` gets that suffix. */
export function row(name, { create, call, passOn = () => {}, ...traits }) {
  call ??= (subject, sync, options) => subject[name.split(/[. ]/)[1] + sync](options);
  return {
    name,
    create,
    ...traits,
    wait: (subject, options) => call(subject, "", options).then((got) => void passOn(subject, got)),
    waitSync: (subject, options) => void passOn(subject, call(subject, "Sync", options)),
  };
}

/** For `create`: an object that `open` changes. */
export function closed(make, open) {
  return (n) => {
    const subject = make(n);
    return [subject, () => open(subject, n)];
  };
}

/** A wait for a guard, which another guard keeps from it. */
export function guarded(name, make, take, traits = {}) {
  const create = () => {
    const lock = make();
    const guard = lock[take]();
    return [lock, () => guard.release()];
  };
  return row(name, { create, passOn: (_, guard) => guard.release(), ...traits });
}
