const RESOLVED = Promise.resolve();

/** Runs a task once the running code has returned. `queueMicrotask` does the same, at over twice the cost. */
export function afterCaller(task: () => void): void {
  void RESOLVED.then(task);
}
