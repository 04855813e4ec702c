import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DEFAULT_DAEMON_SETTINGS } from '../../../daemon/config/daemon-settings.ts';
import { OPTIONS } from '../../../daemon/config/options.ts';
import { UserError } from '../../../text/user-error.ts';
import { inspect, load } from './support.ts';

const SEEDED = { seed: 1588, numRuns: 200 };

const blank = fc.string({ unit: fc.constantFrom(' ', '\t'), maxLength: 3 });

const spelling = fc.record({
  indent: blank,
  gap: blank,
  tail: fc.constantFrom('', ' ', '\t# a remark'),
  radix: fc.constantFrom(8, 10, 16),
  upperCase: fc.boolean(),
});

const saving = fc.record({
  mark: fc.constantFrom('', '\ufeff'),
  newline: fc.constantFrom('\n', '\r\n', '\r', '\n\n# café\n'),
  encoding: fc.constantFrom('utf8' as const, 'utf16le' as const),
});

const numbers = fc.record({
  priority1: fc.integer({ min: 0, max: 255 }),
  logSyncInterval: fc.integer({ min: -9, max: 12 }),
  delayAsymmetry: fc.integer(),
  offsetScaledLogVariance: fc.integer({ min: 0, max: 0xffff }),
});

test('a file means the same however it is spelt and saved', () => {
  const property = fc.property(numbers, spelling, saving, (values, style, { mark, newline, encoding }) => {
    const prefix = { 8: '0', 10: '', 16: '0x' }[style.radix];
    const lines = Object.entries(values).map(([name, value]) => {
      const digits = `${value < 0 ? '-' : ''}${prefix}${Math.abs(value).toString(style.radix)}`;
      return `${style.indent}${name} ${style.gap}${digits}${style.tail}`;
    });
    const text = [`${style.indent}[global]${style.tail}`, ...lines].join(newline);
    const file = Buffer.from(mark + (style.upperCase ? text.toUpperCase() : text), encoding);
    expect(inspect(file).choices.global.values).toMatchObject(values);
  });
  fc.assert(property, SEEDED);
});

test('any lines load, or give an error that names a line and stays printable', () => {
  const word = fc.oneof(
    fc.constantFrom('[global]', '[eth0]', ...OPTIONS.map(({ name }) => name)),
    fc.string({ unit: 'binary-ascii' }),
  );
  const lines = fc.array(fc.array(word, { maxLength: 2 }).map((words) => words.join(' ').replaceAll('\0', '')));
  const property = fc.property(lines, (file) => {
    try {
      load(`[global]\n${file.join('\n')}`, { sa_file: 'off' });
    } catch (error) {
      expect(error).toBeInstanceOf(UserError);
      expect((error as Error).message).toMatch(/test\.conf:\d+: /);
      expect((error as Error).message.replaceAll('\n', '')).not.toMatch(/[^ -\x7f]/);
    }
  });
  fc.assert(property, SEEDED);
});

test('every default, written out, reads back as itself', () => {
  const lines = OPTIONS.filter((option) => option.default !== undefined).map(
    (option) => `${option.name} ${option.type.format(option.default)}`,
  );
  const configuration = load(`[global]\n${lines.join('\n')}\n[eth0]`);
  expect(configuration).toEqual(load('[eth0]'));
  expect(configuration.daemon).toEqual(DEFAULT_DAEMON_SETTINGS);
});
