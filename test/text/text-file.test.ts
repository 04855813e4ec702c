import { describe, expect, test } from 'vitest';
import { readTextFile, streamTextFile } from '../../text/text-file.ts';
import { directory, save } from '../daemon/config/support.ts';

async function readStreamed(path: string) {
  let text = '';
  for await (const piece of streamTextFile(path)) text += piece;
  return text;
}

const TEXT = '# Müller, 5 µs\n[global]\n';
const utf16 = (text: string) => Buffer.from(text, 'utf16le');

describe.each([
  ['whole', async (path: string) => readTextFile(path)],
  ['in pieces', readStreamed],
])('a file read %s', (_, read) => {
  test.each([
    ['UTF-8', TEXT],
    ['UTF-8 with a byte-order mark', `\ufeff${TEXT}`],
    ['Latin-1', Buffer.from(TEXT, 'latin1')],
    ['Latin-1 after a UTF-8 byte-order mark', Buffer.concat([Buffer.from('\ufeff'), Buffer.from(TEXT, 'latin1')])],
    ['UTF-16LE', utf16(`\ufeff${TEXT}`)],
    ['UTF-16BE', utf16(`\ufeff${TEXT}`).swap16()],
    ['UTF-16LE with no mark', utf16(TEXT)],
    ['UTF-16BE with no mark', utf16(TEXT).swap16()],
    ['CRLF', TEXT.replaceAll('\n', '\r\n')],
    ['CR', TEXT.replaceAll('\n', '\r')],
  ])('may be in %s', async (_, content) => {
    expect(await read(save('text', content))).toBe(TEXT);
  });

  test.each(['\r\n', 'µ'])('keeps %j whole across the edge of a piece', async (straddler) => {
    const text = `${'x'.repeat(65_535)}${straddler}y`;
    expect(await read(save('text', text))).toBe(text.replace('\r', ''));
  });

  test('may be empty', async () => {
    expect(await read(save('text', ''))).toBe('');
  });

  test('names the cause when it cannot be read', async () => {
    await expect(read(`${directory}/absent`)).rejects.toThrow(/cannot read .*absent: no such file/);
    await expect(read(directory)).rejects.toThrow('it is a directory');
    await expect(read(save('text', Buffer.from([0x7f, 0x45, 0, 0, 1])))).rejects.toThrow('it is not text');
  });
});

test('a file over the limit is refused, even one without end', () => {
  expect(readTextFile(save('text', 'abcd'), 4)).toBe('abcd');
  expect(() => readTextFile(save('text', 'abcde'), 4)).toThrow('larger than the limit of 4 bytes');
  expect(() => readTextFile('/dev/zero')).toThrow('larger than the limit');
});
