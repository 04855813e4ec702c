/** Checked access to JSON that a daemon published. Nanoseconds travel as strings, since a double cannot hold a date. */
export class Fields {
  private readonly record: Readonly<Record<string, unknown>>;

  constructor(json: unknown) {
    this.record = typeof json === 'object' && json !== null ? (json as Record<string, unknown>) : {};
  }

  /** Within a version, fields may be added but never change their meaning. */
  static ofVersion(json: unknown, version: number): Fields {
    const fields = new Fields(json);
    const found = fields.number('version');
    if (found !== version) throw new Error(`it has version ${found}, and this kptpd reads version ${version}`);
    return fields;
  }

  has(name: string): boolean {
    return (this.record[name] ?? null) !== null;
  }

  number(name: string): number {
    return this.take(name, (value): value is number => Number.isFinite(value));
  }

  text(name: string): string {
    return this.take(name, (value) => typeof value === 'string');
  }

  ns(name: string): bigint {
    return BigInt(this.take(name, (value): value is string => typeof value === 'string' && /^-?\d{1,25}$/.test(value)));
  }

  oneOf<Name extends string>(name: string, names: readonly Name[]): Name {
    return this.take(name, (value): value is Name => names.includes(value as Name));
  }

  object(name: string): Fields {
    return new Fields(this.record[name]);
  }

  list(name: string): Fields[] {
    return this.take(name, Array.isArray).map((item) => new Fields(item));
  }

  private take<T>(name: string, isValid: (value: unknown) => value is T): T {
    const value = this.record[name];
    if (isValid(value)) return value;
    throw new Error(`its ${name} is missing or malformed`);
  }
}

/** Makes a value fit for `JSON.stringify`, which refuses a bigint. */
export function withNsAsText(value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (Array.isArray(value)) return value.map(withNsAsText);
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, withNsAsText(field)]));
}
