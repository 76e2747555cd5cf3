// Runs one paper's experiments, and sends their figures to the parent process.
import { PAPERS } from './catalog.js';
import type { Figure } from './experiment.js';

const figures: Figure[] = [];
for (const experiment of PAPERS[process.argv[2]].experiments) figures.push(...(await experiment({ effort: 1 })));
process.send?.(figures);
