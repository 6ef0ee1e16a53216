import { KEY_RULES } from './key-rules.ts';
import { indexKeywords } from './keyword-index.ts';
import { PASSWORD_RULES } from './password-rules.ts';
import type { Context, Hit, ShapeRule } from './rule.ts';
import { VENDOR_RULES } from './vendor-rules.ts';

export const SHAPE_RULES: readonly ShapeRule[] = [...VENDOR_RULES, ...KEY_RULES, ...PASSWORD_RULES];

const searchKeywords = indexKeywords(SHAPE_RULES, (rule) => rule.keywords);
const SHORTEST_MATCH = 10;

/**
 * The secrets in `text` that are known by their shape, at most `limit` for each rule.
 * `bytes` holds one byte for each character: a caller that has them already saves a copy.
 */
export function findShapes(
  text: string,
  context: Context,
  limit = Number.POSITIVE_INFINITY,
  bytes?: Uint8Array,
): Hit[] {
  const hits: Hit[] = [];
  if (text.length < SHORTEST_MATCH) return hits;
  let progress: Map<ShapeRule, { readonly end: number; readonly count: number }> | undefined;
  searchKeywords(bytes ?? Buffer.from(text, 'latin1'), (rule, at) => {
    const { end = 0, count = 0 } = progress?.get(rule) ?? {};
    // What a rule has matched once, it does not read again.
    if (at < end || count >= limit) return;
    rule.pattern.lastIndex = at;
    const match = rule.pattern.exec(text);
    if (!match) return;
    const span = match.indices?.groups?.secret ?? [at, at + match[0].length];
    const accepted = rule.accepts(text.slice(...span), context, match);
    if (accepted) hits.push({ rule: rule.name, start: span[0], end: span[1] });
    progress ??= new Map();
    progress.set(rule, { end: at + match[0].length, count: count + Number(accepted) });
  });
  return hits;
}
