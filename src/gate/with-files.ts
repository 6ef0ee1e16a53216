import { LRUCache } from 'lru-cache';
import type { ImageFacts } from '../image/facts.ts';
import type { FileNeeds, ImageFiles, SecretSearch } from '../image/files.ts';
import type { InspectedImage } from '../image/inspector.ts';
import type { PolicyRule } from '../policy/policy.ts';
import type { Container } from '../workload/workload.ts';

// The reader and the checks keep results by identity, so equal needs and equal facts must be the same objects.
const knownNeeds = new LRUCache<string, FileNeeds>({ max: 500 });
const knownFacts = new WeakMap<ImageFiles, WeakMap<ImageFacts, ImageFacts>>();

/** Adds to each platform's facts what the rules need of its files, in one pass over the layers. */
export function withFiles(
  inspected: InspectedImage,
  rules: readonly PolicyRule[],
  container: Container,
): Promise<ImageFacts>[] {
  return inspected.images.map(async (image) => {
    const needs = rules.flatMap(({ rule }) => rule.needsFiles?.(image, container) ?? []);
    if (!needs.length || !inspected.readFiles) return image;
    const files = await inspected.readFiles(image, combine(needs));
    const byImage = knownFacts.get(files) ?? new WeakMap();
    const facts = byImage.get(image) ?? { ...image, files };
    knownFacts.set(files, byImage.set(image, facts));
    return facts;
  });
}

function combine(all: readonly FileNeeds[]): FileNeeds {
  const searches = all.flatMap(({ secrets }) => secrets ?? []);
  const ports = all.flatMap((needs) => needs.ports ?? []);
  const combined: FileNeeds = {
    secrets: searches.length ? searches.reduce(widen) : undefined,
    passwd: all.some(({ passwd }) => passwd),
    packages: all.some(({ packages }) => packages),
    listing: all.some(({ listing }) => listing),
    ports: ports.length ? ports : undefined,
  };
  const key = JSON.stringify(combined);
  const known = knownNeeds.get(key);
  if (!known) knownNeeds.set(key, combined);
  return known ?? combined;
}

function widen(one: SecretSearch, other: SecretSearch): SecretSearch {
  return {
    builtIn: one.builtIn || other.builtIn,
    patterns: [...one.patterns, ...other.patterns],
    maxFileSize: Math.max(one.maxFileSize, other.maxFileSize),
  };
}
