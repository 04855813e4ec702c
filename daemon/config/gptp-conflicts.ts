import { checksLink, DEFAULT_GPTP_SETTINGS, followsUnannounced } from '../../protocol/gptp/settings.ts';
import type { Findings } from '../../text/findings.ts';
import type { Scope } from './choices.ts';

/** A peer delay from software timestamps includes two drivers, and on real hardware is longer than this. */
const LEAST_SOFTWARE_DELAY_NS = 10_000;

/** Finds options of gPTP and the automotive profile that are each valid, but not together. */
export function checkGptpPort(name: string, scope: Scope, findings: Findings): void {
  checkRole(name, scope, findings);
  if (checksLink(scope.values)) checkCapability(scope, findings);
}

function checkRole(name: string, { values, placeOf }: Scope, findings: Findings): void {
  if (values.serverOnly) return;
  if (values.BMCA === 'noop' && !values.clientOnly) {
    const port = name === '' ? 'each port' : `port ${name}`;
    findings.fault(
      placeOf('BMCA'),
      `BMCA noop needs a fixed role for ${port}: serverOnly 1, or clientOnly 1 in [global]`,
    );
  } else if (values.inhibit_announce && !followsUnannounced(values)) {
    findings.notice(
      `${placeOf('inhibit_announce')}: to follow a master that sends no Announce either, a port needs BMCA noop and ignore_source_id 1`,
    );
  }
  if (values.inhibit_delay_req && values.initial_delay === 0) {
    findings.notice(
      `${placeOf('inhibit_delay_req')}: a port that follows a master measures its delay, despite inhibit_delay_req, unless initial_delay is set`,
    );
  }
}

function checkCapability({ values, placeOf }: Scope, findings: Findings): void {
  if (values.delay_mechanism === 'E2E') {
    const culprit = values.profile === 'default' ? 'follow_up_info' : 'delay_mechanism';
    findings.fault(placeOf(culprit), 'gPTP needs delay_mechanism P2P to check its link, or else asCapable true');
  }
  if (values.inhibit_delay_req) {
    findings.fault(
      placeOf('inhibit_delay_req'),
      'inhibit_delay_req 1 needs asCapable true: the link cannot be checked without requests',
    );
  }
  if (values.neighborPropDelayThresh < LEAST_SOFTWARE_DELAY_NS) {
    findings.notice(
      `${placeOf('neighborPropDelayThresh')}: software timestamps rarely meet neighborPropDelayThresh ${values.neighborPropDelayThresh}, and a port that does not carries no time; set it to ${DEFAULT_GPTP_SETTINGS.neighborPropDelayThresh}`,
    );
  }
}
