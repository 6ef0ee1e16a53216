import { register } from './check.ts';
import { runProgram } from './program.ts';

await runProgram([async () => ({ register })]);
