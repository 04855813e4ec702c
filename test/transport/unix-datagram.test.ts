import { expect, onTestFinished, test } from 'vitest';
import { SendQueue } from '../../transport/sockets/send-queue.ts';
import { openUnixDatagram } from '../../transport/sockets/unix-datagram.ts';
import { labTest } from '../support/lab-test.ts';
import { describeRequiring } from '../support/requirements.ts';

function listen(path: string) {
  const heard: [string, string | undefined][] = [];
  const socket = openUnixDatagram({ path, onMessage: (bytes, from) => heard.push([bytes.toString(), from]) });
  onTestFinished(socket.close);
  return { socket, heard };
}

describeRequiring('Unix datagram sockets', ['addon'], () => {
  labTest('name their senders: a file, an abstract name or nobody', async ({ lab }) => {
    const [file, abstract] = [lab.path('socket'), `@kptpd-test-${process.pid}`];
    const [onFile, onAbstract, unbound] = [listen(file), listen(abstract), openUnixDatagram()];
    onFile.socket.send(Buffer.from('a'), abstract);
    onAbstract.socket.send(Buffer.from('b'), file);
    unbound.send(Buffer.from('c'), file);
    unbound.close();

    await expect.poll(() => onAbstract.heard).toEqual([['a', file]]);
    await expect
      .poll(() => onFile.heard)
      .toEqual([
        ['b', abstract],
        ['c', undefined],
      ]);
  });

  labTest('say why a datagram cannot leave, and never wait for a reader', ({ lab }) => {
    const path = lab.path('socket');
    const { socket } = listen(path);
    const flood = () => {
      for (let i = 0; i < 100_000; i++) socket.send(Buffer.alloc(1000), path);
    };
    expect(() => socket.send(Buffer.alloc(1), lab.path('absent'))).toThrow(/ENOENT/);
    expect(() => socket.send(Buffer.alloc(1), `/${'x'.repeat(107)}`)).toThrow(/ENAMETOOLONG/);
    expect(() => socket.send(Buffer.alloc(2000), path)).toThrow(/EMSGSIZE/);
    expect(flood).toThrow(/EAGAIN/);
  });

  labTest('hold what a reader has no room for in a queue, and lose none of it', async ({ lab }) => {
    const path = lab.path('socket');
    const { heard } = listen(path);
    const sender = openUnixDatagram();
    onTestFinished(sender.close);
    const [queue, losses] = [new SendQueue(sender), []];
    const texts = Array.from({ length: 2000 }, (_, index) => String(index));
    for (const text of texts) queue.send(Buffer.from(text), path, (error) => losses.push(error));
    await expect.poll(() => heard.length + losses.length, { timeout: 60_000 }).toBeGreaterThanOrEqual(texts.length);
    expect(heard.map(([text]) => text)).toEqual(texts);
    queue.send(Buffer.alloc(1), lab.path('absent'), (error) => losses.push(error.code));
    expect(losses).toEqual(['ENOENT']);
  });

  test('refuse a name that is taken', () => {
    const name = `@kptpd-test-${process.pid}-taken`;
    listen(name);
    expect(() => listen(name)).toThrow(/EADDRINUSE/);
  });
});
