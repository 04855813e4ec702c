/** Resolves to the reason. A child with an IPC channel, as in the demo, also stops when its parent goes. */
export function untilAskedToStop(): Promise<string> {
  return new Promise((resolve) => {
    process.once('SIGTERM', resolve);
    process.once('SIGINT', resolve);
    process.once('disconnect', () => resolve('the loss of its parent'));
    process.channel?.unref();
  });
}
