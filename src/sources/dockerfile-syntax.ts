import { DockerfileParser } from 'dockerfile-ast';
import type { Instruction } from '../image/facts.ts';
import { KEYWORDS } from '../image/history.ts';
import { InputError } from '../text/input-error.ts';
import { nearest } from '../text/nearest.ts';

export type Step = Required<Instruction>;

export interface Dockerfile {
  readonly file: string;
  readonly escapeCharacter: string;
  /** Continued lines are joined. A heredoc's body follows its instruction after a line break. */
  readonly steps: readonly Step[];
}

export function parseDockerfile(text: string, file: string): Dockerfile {
  const parsed = DockerfileParser.parse(text);
  const escapeCharacter = parsed.getEscapeCharacter();
  const steps = parsed.getInstructions().map((instruction): Step => {
    const line = instruction.getRange().start.line + 1;
    const step = stepOf(joinLines(instruction.getTextContent(), escapeCharacter), line);
    if (KEYWORDS.some((keyword) => keyword === step.keyword)) return step;
    // The word itself is not repeated: a line that lost its backslash may be part of a secret.
    const guess = nearest(step.keyword, KEYWORDS);
    throw new InputError(
      `${file}:${line}: this is no Dockerfile instruction${guess ? `; did you mean ${guess}?` : ''}`,
    );
  });
  return { file, escapeCharacter, steps };
}

export function stepOf(text: string, line: number): Step {
  const [word = ''] = text.trimStart().split(/\s/, 1);
  return { keyword: word.toUpperCase(), text: text.trimStart().slice(word.length).trim(), line };
}

function joinLines(text: string, escapeCharacter: string): string {
  const lines = text.split('\n');
  let joined = '';
  for (const [at, line] of lines.entries()) {
    if (at > 0 && /^\s*(#|$)/.test(line)) continue;
    if (!line.trimEnd().endsWith(escapeCharacter)) return [joined + line, ...lines.slice(at + 1)].join('\n');
    joined += line.trimEnd().slice(0, -1);
  }
  return joined;
}

/** Runs `work`, and puts the step's place before any complaint. */
export function atStep<Result>({ file }: Dockerfile, { line, keyword }: Step, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${file}:${line}: ${keyword}: ${error.message}`) : error;
  }
}
