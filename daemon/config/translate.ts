import type { Findings } from '../../text/findings.ts';
import { type Choice, type Layer, typeOf } from './option-layer.ts';
import { DEFAULT_REFCLOCK_SOCK_ADDRESS, FIXED, UNSUPPORTED, WITHOUT_EFFECT } from './ptp4l-options.ts';

/** Refuses what ptp4l would do and we cannot. Only values in force count, so a flag can overrule a file. */
export function refuseUnsupported(layer: Layer, unicastMasterCount: number, findings: Findings): void {
  for (const { name, values, reason } of UNSUPPORTED) {
    // One master leaves nothing to compare.
    if (name === 'dataset_comparison' && unicastMasterCount === 1) continue;
    const choice = layer.get(name);
    const text = choice && typeOf(name)?.format(choice.value);
    if (text && values.includes(text)) findings.fault(choice.place, `${name} ${text} is not supported: ${reason}`);
  }
}

/** One notice for all of ptp4l's options that were set and change nothing. */
export function noteOptionsWithoutEffect(layers: readonly Layer[], findings: Findings): void {
  const names = new Set(layers.flatMap((layer) => [...layer.keys()]));
  const idle = [...names].filter(
    (name) => WITHOUT_EFFECT.includes(name) || (name in FIXED && name !== 'time_stamping'),
  );
  if (idle.length > 0) findings.notice(`these ptp4l options have no effect here: ${idle.join(', ')}`);
}

/** Restates in our options what the global ones mean to ptp4l, and says where the outcome differs. */
export function translateGlobals(given: Layer, findings: Findings): Layer {
  const layer = new Map(given);
  translateServo(layer, findings);

  const timestamping = layer.get('time_stamping')?.value;
  if (timestamping === 'hardware' || timestamping === 'legacy') {
    findings.notice(
      `time_stamping ${timestamping}: running on software timestamps, and on the system's clock instead of the network card's`,
    );
  }
  if (layer.get('user')?.value) findings.notice('user: kptpd keeps the user that started it; set User= in its unit');
  const format = layer.get('log_format');
  if (format?.value === 'ptp4l' && !layer.has('summary_interval'))
    layer.set('summary_interval', { ...format, value: 0 });
  // ptp4l's way to ask for the default.
  if (layer.get('clockIdentity')?.value === 0n) layer.delete('clockIdentity');

  const chrony = layer.get('chrony_socket');
  const feed = chrony?.value ? chrony : layer.get('ntpshm_segment');
  if (feed) layer.set('free_running', { place: feed.place, value: true });
  return layer;
}

/** Measuring clients takes a few delay requests. A profile's `inhibit_delay_req` allows those, but the user's does not. */
export function translatePort(given: Layer): Layer {
  const inhibit = given.get('inhibit_delay_req');
  if (!inhibit?.value || given.has('measure_clients')) return given;
  return new Map([...given, ['measure_clients', { place: inhibit.place, value: 'off' }]]);
}

function translateServo(layer: Map<string, Choice>, findings: Findings): void {
  const servo = layer.get('clock_servo');
  const segment = layer.get('ntpshm_segment');
  layer.delete('ntpshm_segment');
  if (segment?.value && servo?.value !== 'ntpshm')
    findings.notice('ntpshm_segment has no effect without clock_servo ntpshm');
  switch (servo?.value) {
    case 'ntpshm':
      layer.set('ntpshm_segment', { place: servo.place, value: segment?.value ?? 0 });
      layer.delete('clock_servo');
      break;
    case 'pi':
      findings.notice("clock_servo pi is ptp4l's servo; leave the option out to get kalman, which keeps better time");
      break;
    case 'linreg':
      findings.notice('clock_servo linreg: using kalman instead');
      layer.delete('clock_servo');
      break;
    case 'refclock_sock': {
      const address = layer.get('refclock_sock_address') ?? {
        place: servo.place,
        value: DEFAULT_REFCLOCK_SOCK_ADDRESS,
      };
      if (!layer.has('chrony_socket')) layer.set('chrony_socket', address);
      layer.delete('clock_servo');
    }
  }
}
