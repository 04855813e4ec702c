import { hasMovingFloor, isShocked, isUnstable, type NoiseModel, USUAL_MODEL } from './noise-models.ts';

/** The floor counts as moving if such a model has led for this share of the latest packets. */
const MOVING_FLOOR_SHARE = 0.2;
const MOVING_FLOOR_MEMORY_PACKETS = 4000;
/** Where the floor moves, no model is quite right, and about this many packets in a row say the same thing. */
const MOVING_FLOOR_REPETITION = 5;
/** A shock that lasts longer than this is the clock's character. A short break does not end one. */
const SHOCK_PACKETS = 200;
const SHOCK_KEPT_PER_PACKET = 0.98;
/** The pause between two rounds of recruiting grows from one of the first two to the last. */
const SHOCKED_RECRUITING_PACKETS = 10;
const FIRST_RECRUITING_PACKETS = 200;
const MOST_RECRUITING_PACKETS = 3000;
/** After this many packets that fit, recruits get only a short trial. */
const CALM_PACKETS = 4000;
const TRIAL_PACKETS = 300;

/** Which kinds of model have led the bank, and when others are due for a trial. */
export class LeadHistory {
  /** How much of the time a model that lets the floor move has led. */
  movingFloorShare = 0;
  private model = USUAL_MODEL;
  private packets = 0;
  private packetsShocked = 0;
  private packetsSinceRecruiting = 0;
  private packetsSinceMisfit = 0;

  get isFloorMoving(): boolean {
    return this.movingFloorShare > MOVING_FLOOR_SHARE;
  }

  get isShocked(): boolean {
    return isShocked(this.model);
  }

  /** The clock's frequency has begun to change fast, after a time in which it did not. */
  get isFollowingShock(): boolean {
    return isShocked(this.model) && this.packetsShocked < Math.min(SHOCK_PACKETS, this.packets / 2);
  }

  get isCalm(): boolean {
    return this.packetsSinceMisfit > CALM_PACKETS && this.packetsSinceRecruiting > TRIAL_PACKETS && !this.isFloorMoving;
  }

  /** From 0 to 1: how far the leading models are only rough likenesses of the truth. */
  get roughness(): number {
    return isUnstable(this.model) ? 1 : this.movingFloorShare;
  }

  /** How far a log-likelihood is taken at face value. */
  get evidenceWeight(): number {
    return 1 / (1 + MOVING_FLOOR_REPETITION * this.movingFloorShare);
  }

  /** `model` leads after one more packet. */
  add(model: NoiseModel): void {
    this.model = model;
    this.packetsSinceRecruiting++;
    this.packetsSinceMisfit++;
    this.packetsShocked = isShocked(model)
      ? this.packetsShocked + 1
      : Math.floor(SHOCK_KEPT_PER_PACKET * this.packetsShocked);
    const memory = Math.min(++this.packets, MOVING_FLOOR_MEMORY_PACKETS);
    this.movingFloorShare += (Number(hasMovingFloor(model)) - this.movingFloorShare) / memory;
  }

  noteMisfit(): void {
    this.packetsSinceMisfit = 0;
  }

  /** A shock passes, so calmer models soon get their chance against a leader that followed one. */
  takeRecruitingTurn(): boolean {
    const shocked = SHOCKED_RECRUITING_PACKETS + this.packetsShocked / 4;
    const calm = FIRST_RECRUITING_PACKETS + this.packets / 2;
    if (this.packetsSinceRecruiting < Math.min(isShocked(this.model) ? shocked : calm, MOST_RECRUITING_PACKETS))
      return false;
    this.packetsSinceRecruiting = 0;
    return true;
  }
}
