import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { untilInSync } from '../support/errors.ts';
import { type Host, Lab } from '../support/namespaces.ts';
import { FAST_RATES, type Kptpd, outputOf, startKptpd, startPtp4l } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';

const GRANDMASTER = '020000.fffe.000101';
const BOUNDARY = '020000.fffe.000102';

/** Fields of each answer, as pmc prints them. */
const DATA_SETS = {
  DEFAULT_DATA_SET: { twoStepFlag: '1', numberPorts: '2', priority1: '128', priority2: '77', clockIdentity: BOUNDARY },
  CURRENT_DATA_SET: { stepsRemoved: '1', meanPathDelay: expect.stringMatching(/^[1-9]\d{1,5}\.\d$/) },
  PARENT_DATA_SET: {
    parentPortIdentity: `${GRANDMASTER}-1`,
    grandmasterPriority1: '1',
    grandmasterIdentity: GRANDMASTER,
  },
  TIME_PROPERTIES_DATA_SET: { currentUtcOffset: '37', leap61: '0', ptpTimescale: '0', timeSource: '0xa0' },
  PORT_DATA_SET: { portIdentity: `${BOUNDARY}-2`, portState: 'MASTER', logSyncInterval: '-3', delayMechanism: '1' },
  CLOCK_DESCRIPTION: {
    clockType: '0x4000',
    physicalAddress: '02:00:00:00:02:01',
    protocolAddress: '1 198.18.2.1',
    manufacturerId: '0a:0b:0c',
    productDescription: ';kptpd;',
    userDescription: 'Rover 2;mast',
    profileId: '00:1b:19:00:01:00',
  },
  USER_DESCRIPTION: { userDescription: 'Rover 2;mast' },
  PORT_DATA_SET_NP: { neighborPropDelayThresh: '20000000', asCapable: '1' },
  PORT_STATS_NP: {
    portIdentity: `${BOUNDARY}-2`,
    rx_Sync: '0',
    tx_Sync: expect.stringMatching(/^[1-9]\d{0,3}$/),
    tx_Announce: expect.stringMatching(/^[1-9]\d{0,3}$/),
    tx_Pdelay_Req: '0',
  },
  TIME_STATUS_NP: { gmPresent: 'true', gmIdentity: GRANDMASTER, ingress_time: expect.stringMatching(/^\d{19}$/) },
};

/** Of a data set that comes once for each port, these are the last port's. */
const fieldsOf = (answer: string) =>
  Object.fromEntries([...answer.matchAll(/^\t\t(\S+) +(.*\S)/gm)].map((field) => field.slice(1)));

describeRequiring("linuxptp's pmc", ['addon', 'namespaces', 'ptp4l', 'pmc'], () => {
  const lab = new Lab();
  let boundary: Kptpd;
  let below: Host;

  beforeAll(async () => {
    const [top, middle, bottom] = lab.chain(3);
    startPtp4l(top, { interfaces: ['eth1'], options: { ...FAST_RATES, priority1: 1 } });
    boundary = startKptpd(middle, {
      interfaces: ['eth0', 'eth1'],
      options: { ...FAST_RATES, priority2: 77, manufacturerIdentity: 'a:0B:0c', userDescription: 'Rover 2;mast' },
    });
    below = bottom;
    await untilInSync(boundary);
    await boundary.untilStatus('a serving port', ({ ports }) => ports[1].state === 'MASTER');
  });
  afterAll(() => lab.close());

  /** pmc waits only 100 ms for an answer, so on a busy machine it may have to ask again. */
  function ask(host: Host, flags: () => string[], command: string) {
    return boundary.until(`an answer to ${command}`, async () => {
      const answer = await outputOf(host, ['pmc', '-b', '0', ...flags(), command]);
      return answer.includes('RESPONSE') && answer;
    });
  }
  const overNetwork = (command: string) => ask(below, () => ['-i', 'eth0'], command);
  const overSocket = (command: string) =>
    ask(boundary.host, () => ['-u', '-s', boundary.udsAddress, '-i', lab.path('pmc')], command);

  describe.each([
    ['over the network', overNetwork],
    ['over the Unix socket', overSocket],
  ])('%s', (_, pmc) => {
    test.each(Object.entries(DATA_SETS))('reads %s', async (name, fields) => {
      expect(fieldsOf(await pmc(`GET ${name}`))).toMatchObject(fields);
    });
  });

  test('may subscribe over the Unix socket, and not over the network', async () => {
    expect(await overNetwork('GET SUBSCRIBE_EVENTS_NP')).toContain('MANAGEMENT_ERROR_STATUS');
    expect(fieldsOf(await overSocket('GET SUBSCRIBE_EVENTS_NP'))).toMatchObject({ NOTIFY_PORT_STATE: 'off' });
  });

  test.each([
    ['over the network', () => [below, '-i', 'eth0']],
    ['over the Unix socket', () => [boundary.host, '-u', '-s', boundary.udsAddress, '-i', lab.path('pmc')]],
  ])('reaches ptp4l through the boundary clock %s', async (_, way) => {
    const answer = await boundary.until("both clocks' answers", async () => {
      const [host, ...flags] = way();
      const output = await outputOf(host, ['pmc', '-b', '1', ...flags, 'GET PRIORITY1']);
      return output.includes(GRANDMASTER) && output.includes(BOUNDARY) && output;
    });
    expect(
      answer
        .match(/priority1 +\d+/g)
        .map((line) => line.split(/ +/)[1])
        .sort(),
    ).toEqual(['1', '128']);
  });

  test('sees which port an answer over the network left by', async () => {
    expect(await overNetwork('GET PRIORITY1')).toContain(`${BOUNDARY}-2 seq`);
    expect(await overSocket('GET PRIORITY1')).toContain(`${BOUNDARY}-0 seq`);
  });

  test('gets every answer to more requests in a row than its socket can hold', async () => {
    boundary.host.run('sh', '-c', 'echo 10 > /proc/sys/net/unix/max_dgram_qlen');
    const flags = ['-u', '-b', '0', '-s', boundary.udsAddress, '-i', lab.path('pmc')];
    // pmc waits only 100 ms after its last request, which a busy machine can miss.
    await boundary.until('40 answers', async () => {
      const output = await outputOf(boundary.host, ['pmc', ...flags, ...Array(20).fill('GET PORT_DATA_SET')]);
      return output.match(/RESPONSE/g)?.length === 40;
    });
    expect(boundary.output).not.toContain('EAGAIN');
  });

  test("may set a port's delay threshold", async () => {
    const set = (ns) => overSocket(`SET PORT_DATA_SET_NP neighborPropDelayThresh ${ns} asCapable 1`);
    await set(12_345_678);
    expect(fieldsOf(await overNetwork('GET PORT_DATA_SET_NP')).neighborPropDelayThresh).toBe('12345678');
    await set(20_000_000);
  });

  test('may set a value over the Unix socket, and not over the network', async () => {
    expect(await overNetwork('SET PRIORITY2 5')).toContain('MANAGEMENT_ERROR_STATUS');
    expect(fieldsOf(await overSocket('GET PRIORITY2'))).toEqual({ priority2: '77' });
    await overSocket('SET PRIORITY2 5');
    expect(fieldsOf(await overNetwork('GET PRIORITY2'))).toEqual({ priority2: '5' });
    await overSocket('SET PRIORITY2 77');
  });
});
