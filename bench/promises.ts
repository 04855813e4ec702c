// Holds the servo to its promises on seeded stories, and prints those that break one: `promises.ts [FIRST] [LAST]`.
import { brokenPromises } from '../test/accuracy/promises/check.ts';
import { drawStory } from '../test/accuracy/promises/story.ts';

const first = Number(process.argv[2] ?? 1);
const last = Number(process.argv[3] ?? (process.argv[2] ? first : 1000));
let failures = 0;
for (let seed = first; seed <= last; seed++) {
  const story = drawStory(seed);
  const broken = brokenPromises(story, seed);
  if (broken.length === 0) continue;
  failures++;
  console.log(`seed ${seed}: ${broken.join(', ')}\n  ${story.text}`);
}
console.log(`${failures} of ${last - first + 1} stories broke a promise.`);
