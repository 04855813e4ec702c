import { shortened } from './plain-text.ts';

/** A fault that the user can mend. Its message names the cause, and is printed without a stack trace. */
export class UserError extends Error {
  constructor(message: string) {
    super(message.split('\n').map(shortened).join('\n'));
  }
}

export function describeError(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
