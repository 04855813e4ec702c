/** A fault that the user can mend. Its message names the cause, and is printed without a stack trace. */
export class UserError extends Error {}

export function describeError(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
