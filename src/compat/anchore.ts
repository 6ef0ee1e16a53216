// Turns an Anchore bundle's mappings, allowlists and image lists into a policy.
import * as z from 'zod';
import { type AllowlistItem, type Analyzer, type Bundle, type Mapping, unreadLists } from './anchore-bundle.ts';
import { type ImageRule, imagePatterns, NoEquivalent, wildcardOf } from './anchore-patterns.ts';
import { type RuleEntry, translateRule } from './anchore-rules.ts';
import type { Draft, Entry, Override, Remark, Say } from './draft.ts';

type Named = ImageRule & { readonly id: string; readonly name: string };

interface Scope extends Override {
  readonly entries: readonly RuleEntry[];
}

export function importBundle(bundle: Bundle, analyzer?: Analyzer): Draft {
  const remarks: Remark[] = [];
  const exceptions: object[] = [];
  const scopes: Scope[] = [];

  /** Whatever cannot be translated leaves a remark in its place. */
  function attempt<Result>(rule: string, step: (say: Say) => readonly Result[]): readonly Result[] {
    const say: Say = (kind, text) => remarks.push({ kind, rule, text });
    try {
      return step(say);
    } catch (error) {
      if (!(error instanceof NoEquivalent)) throw error;
      say('not imported', error.message);
      return [];
    }
  }

  function imagesOf(what: string, rule: Named): readonly string[] {
    return attempt(`${what} ${rule.id || rule.name}`, (say) => {
      const images = imagePatterns(rule);
      const { type, value } = rule.image;
      if (type === 'digest')
        say(what === 'allowed image' ? 'note' : 'approximate', 'it matches only an image that is named by this digest');
      else if (value !== '*' && what !== 'allowed image')
        say('note', 'a tag does not match an image that is named by its digest');
      return images;
    });
  }

  function entriesOf(policy: Bundle['policies'][number], isUsed: boolean): RuleEntry[] {
    return policy.rules.flatMap((rule, at) => {
      const id = rule.id || `${policy.id}-${at + 1}`;
      const label = `rule ${id} (${rule.gate}/${rule.trigger}, ${rule.action.toUpperCase()})`;
      return attempt(label, (say) => {
        if (isUsed && rule.action !== 'go') return [translateRule({ ...rule, id }, label, say, analyzer)];
        say('note', isUsed ? 'left out, as GO changes no verdict' : 'left out, as no imported mapping leads to it');
        return [];
      });
    });
  }

  /** Returns the entries that an exception cannot single out, and that must go instead. */
  function excuse(item: AllowlistItem, reason: string, { images, entries }: Scope, say: Say): readonly RuleEntry[] {
    const excused = entries.filter(({ gate }) => gate === item.gate);
    if (!excused.length) {
      say('note', `left out, as no ${item.gate} rule was imported for it to excuse`);
      return [];
    }
    if (wildcardOf(item.trigger_id) !== '*' && !(item.gate === 'always' && item.trigger_id === 'always')) {
      throw new NoEquivalent('a hashed trigger id does not tell which finding it excuses');
    }
    const expires = item.expires_on || undefined;
    if (expires && !z.iso.datetime({ offset: true }).safeParse(expires).success)
      throw new NoEquivalent(`${expires} is no time`);
    // Exceptions know nothing of "first match wins", nor of the gate that a rule came from.
    const others = [...scopes.flatMap((scope) => scope.entries), ...entries.filter(({ gate }) => gate !== item.gate)];
    if (others.some((other) => excused.some(({ check }) => check === other.check))) {
      if (expires) throw new NoEquivalent('an exception for it would excuse other rules too');
      say('note', `the ${item.gate} rules that it excuses are left out of its mapping`);
      return excused;
    }
    exceptions.push({
      match: { images },
      findings: [...new Set(excused.map(({ findings }) => findings))],
      reason,
      expires,
    });
    return [];
  }

  function scopeOf(mapping: Mapping, images: readonly string[]): Scope {
    const entries = bundle.policies.flatMap((policy) =>
      mapping.policy_ids.includes(policy.id) ? entriesOf(policy, true) : [],
    );
    const scope = { name: mapping.name || mapping.id || `mapping ${scopes.length + 1}`, images, entries };
    const dropped = bundle.whitelists
      .filter(({ id }) => mapping.whitelist_ids.includes(id))
      .flatMap(({ id, name, items }) =>
        items.flatMap((item, at) => {
          const label = `allowlist item ${item.id || `${id}-${at + 1}`}`;
          return attempt(label, (say) => excuse(item, `${label} of ${name || id}`, scope, say));
        }),
      );
    return { ...scope, entries: entries.filter((entry) => !dropped.includes(entry)) };
  }

  const isEverything = ({ images }: Scope): boolean => images.includes('*');
  const note = (rule: string, text: string): number => remarks.push({ kind: 'note', rule, text });
  const used: Mapping[] = [];
  for (const mapping of bundle.mappings) {
    const isReached = !scopes.some(isEverything);
    if (!isReached) note(`mapping ${mapping.id || mapping.name}`, 'left out, as an earlier one matches every image');
    const images = isReached ? imagesOf('mapping', mapping) : [];
    if (!images.length) continue;
    scopes.push(scopeOf(mapping, images));
    used.push(mapping);
  }
  for (const policy of bundle.policies) {
    if (!used.some(({ policy_ids }) => policy_ids.includes(policy.id))) entriesOf(policy, false);
  }
  for (const { id, items } of bundle.whitelists) {
    const isUsed = used.some(({ whitelist_ids }) => whitelist_ids.includes(id));
    if (items.length && !isUsed) note(`allowlist ${id}`, 'left out, as no imported mapping leads to it');
  }
  for (const key of unreadLists(bundle))
    remarks.push({ kind: 'not imported', rule: key, text: 'a policy has nothing like it' });

  const deny = bundle.blacklisted_images.flatMap((rule) => imagesOf('denied image', rule));
  const denials: Entry[] = deny.length ? [{ check: 'registry', settings: { deny }, from: 'the denied images' }] : [];
  const overrides: Override[] = [];
  for (const rule of bundle.whitelisted_images) {
    const [name, images] = [`allowed image ${rule.name || rule.id}`, imagesOf('allowed image', rule)];
    // A denial beats an allowance, and an exception for everything would beat both.
    if (images.length && deny.length) overrides.push({ name, images, entries: denials });
    else if (images.length) exceptions.push({ match: { images }, findings: ['*'], reason: name });
  }
  const complete = scopes.map((scope) => ({ ...scope, entries: [...denials, ...scope.entries] }));
  const rest = scopes.some(isEverything) ? complete.pop() : undefined;
  if (!rest) note('mappings', 'as in Anchore, an image that matches none is admitted');
  return { entries: rest?.entries ?? denials, overrides: [...overrides, ...complete], exceptions, remarks };
}
