/**
 * How the estimator weighs models and changes. Evidence is a natural logarithm of odds, and a jitter is the shortest
 * interval that holds half of a direction's delays. The fits and the first guess keep their own constants.
 */
export const TUNING = {
  /** The filter takes its distributions and its wander as known, though they are learned, and so is a little too sure. */
  caution: 1.3,
  /** Added where the delays wander, since the models then fit only roughly. */
  wanderingCaution: 0.3,

  /** How long the clock is expected to keep to one noise model. */
  clockModelSeconds: 3000,
  /** By how many deviations the round trip's floors must differ more over minutes than by chance. */
  wanderDeviations: 3.3,
  /** This share of that wander's variance goes to the offset, which no filter can tell from the clock's. */
  asymmetryWanderShare: 0.2,
  /** The wander that the filters then allow for, in widths of a mode. With more they follow the packets too closely. */
  wanderWidths: 0.2,
  /** What also shows wander, what shows its end, and how fast either may. A queue that fills must not pass for it. */
  wanderEvidence: 5.5,
  steadyEvidence: 25,
  mostWanderEvidencePerSecond: 0.15,
  /** Where the delays wander, the evidence each second against a clock for each factor of e from a common crystal. */
  unusualClockPenalty: 0.0007,
  /** A direction that stops fitting, but keeps to known delays, counts this many times as wander. */
  unevenWeight: 2,
  /** How much it counts for another clock that it expected a later packet. */
  lateEvidenceShare: 0.3,
  /** A model's chance of coming back is the share of about this long for which it has led. */
  modelMemorySeconds: 3000,
  /** However long a model has not led, it keeps this share of its prior. */
  leastPriorShare: 0.1,
  /** One outlier must not hand the lead to a filter that followed it. */
  mostEvidencePerPacket: 4,
  /** A filter that has lost this much to the leader starts again from the leader's belief. */
  lostEvidence: 6,
  /** Where the delays wander, about this many packets in a row say the same thing. */
  wanderingRepetition: 5,

  /** What shows that a direction's packets are late, or early. One packet gives at most `mostSurprise`. */
  lateEvidence: 12,
  earlyEvidence: 8,
  mostSurprise: 7,
  /** A packet is far late when fewer than this share of the learned delays were longer. */
  farLateChance: 0.035,
  /** A direction is far early when it lies this many jitters below its floor. */
  farEarlyJitters: 0.5,
  /** Delays whose jitter differs by more than this factor are of another kind: a queue has filled or emptied. */
  otherKindRatio: 3,
  /** A shorter disturbance is part of the path's character, and is learned. */
  characterSeconds: 40,
  /** A steady change that has lasted this long is the path's new state. */
  lastingSeconds: 600,
  /** A fast mode that has not been seen for this long is forgotten. */
  staleFloorSeconds: 400,

  /** What each kind of jump must show. One direction moves more often than both, and a ramp has one more parameter. */
  detourEvidence: 10,
  routeEvidence: 15,
  stepEvidence: 13,
  rampEvidence: 15,
  /** With more changes of route than this in the models' memory, only causality shows that the time has jumped. */
  restlessChanges: 1.5,
  /** A crystal's frequency jumps by less than this. */
  mostCrystalJump: 5e-6,

  /** The delays are fitted again when their number has grown by this share, or after this long. */
  refitGrowth: 0.5,
  refitSeconds: 1800,
  /** The evidence by which the recent weights must beat the fitted ones to bring a fit forward. */
  staleEvidence: 100,
} as const;
