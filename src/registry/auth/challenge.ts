// The WWW-Authenticate header (RFC 9110, section 11).

export interface Challenge {
  /** In lower case, as are the names of the parameters. */
  readonly scheme: string;
  readonly parameters: ReadonlyMap<string, string>;
}

/** A word, with a value if it is a parameter. Registries leave URLs unquoted, so a bare value may hold any sign. */
const ITEM = /([^\s,="]+)(?:[ \t]*=[ \t]*(?:"((?:[^"\\]|\\.)*)"?|([^\s,]*)))?/gs;

/** The challenges in one header line. It accepts any text and takes linear time. */
export function parseChallenges(header: string): Challenge[] {
  const challenges: { scheme: string; parameters: Map<string, string> }[] = [];
  for (const [, word = '', quoted, bare] of header.matchAll(ITEM)) {
    const name = word.toLowerCase();
    const value = quoted?.replace(/\\(.)/gs, '$1') ?? bare;
    const parameters = challenges.at(-1)?.parameters;
    if (value === undefined) challenges.push({ scheme: name, parameters: new Map() });
    else if (!parameters?.has(name)) parameters?.set(name, value);
  }
  return challenges;
}
