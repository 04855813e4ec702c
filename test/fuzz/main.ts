// The long fuzz run: npm run fuzz -- [--messages 10000000] [--seed 1]
import { parseArgs } from 'node:util';
import { Random } from '../../simulator/random.ts';
import { fuzzFiles } from './files.ts';
import { fuzzNetwork } from './network.ts';

const MESSAGES_A_ROUND = 20_000;
const FILES_A_ROUND = 200;

const { values } = parseArgs({
  options: { messages: { type: 'string', default: '10000000' }, seed: { type: 'string', default: '1' } },
});
const [wanted, firstSeed] = [Number(values.messages), Number(values.seed)];
if (!(wanted > 0 && Number.isInteger(firstSeed))) throw new Error('--messages and --seed take whole numbers');

let [messages, files, failures] = [0, 0, 0];
for (let seed = firstSeed; messages < wanted; seed++) {
  // If a round hangs, this line names it.
  if (process.stderr.isTTY) process.stderr.write(`\rseed ${seed}, ${messages} messages `);
  try {
    fuzzNetwork(Random.fromSeed(seed), MESSAGES_A_ROUND);
    fuzzFiles(Random.fromSeed(seed), FILES_A_ROUND);
  } catch (error) {
    failures++;
    console.error(`\nFailed; repeat it with --messages 1 --seed ${seed}\n`, error);
  }
  messages += MESSAGES_A_ROUND;
  files += FILES_A_ROUND;
}
console.log(`${messages} messages, ${files} configurations with key files, ${failures} failed rounds`);
process.exitCode = failures > 0 ? 1 : 0;
