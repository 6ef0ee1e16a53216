// Finds all that defines a Compose service: its own entry, what that extends, and the main file that it overrides.
import { basename, dirname, isAbsolute, join } from 'node:path';
import { InputError } from '../text/input-error.ts';
import { parseDocuments, type YamlDocument } from '../text/yaml.ts';
import { valueAt } from '../workload/kinds.ts';
import { type ComposeService, composeService } from './compose-service.ts';
import type { BuildOptions } from './dockerfile.ts';
import type { Place } from './target.ts';

export interface ComposeContext {
  readonly namespace: string;
  readonly build: BuildOptions;
  readonly env: NodeJS.ProcessEnv;
  /** Undefined if there is no such file. */
  readFile(path: string): string | undefined;
}

export interface Definition {
  readonly service: ComposeService;
  readonly file: string;
  /** The keys under `!reset` or `!override`, which take nothing from other definitions. */
  readonly replaces: readonly string[];
  placeOf(...path: PropertyKey[]): Place;
}

const MAX_EXTENDS = 20;
const NO_SETTINGS: ComposeService = composeService.parse({});
/** In the order in which Compose looks for them. */
const MAIN_FILES: readonly string[] = ['compose.yaml', 'compose.yml', 'docker-compose.yml', 'docker-compose.yaml'];

/** The most specific comes first. */
export function definitionsOf(
  document: YamlDocument,
  file: string,
  name: string,
  context: ComposeContext,
): Definition[] {
  const own = withExtended(document, file, name, context, 0);
  const overrides = /\.override\.ya?ml$/.test(file) || !isRunnable(own);
  const all = overrides ? [...own, ...inMainFile(file, name, context)] : own;
  return all.map((definition, at) => {
    const replaced = all.slice(0, at).flatMap(({ replaces }) => replaces);
    const kept = Object.entries(definition.service).filter(([key]) => !replaced.includes(key));
    return { ...definition, service: { ...NO_SETTINGS, ...Object.fromEntries(kept) } };
  });
}

function inMainFile(file: string, name: string, context: ComposeContext): Definition[] {
  if (MAIN_FILES.includes(basename(file))) return [];
  const mainFile = MAIN_FILES.map((main) => beside(file, main)).find((path) => context.readFile(path) !== undefined);
  const main = mainFile && readDocument(mainFile, context);
  return main && valueAt(main.value, ['services', name]) ? withExtended(main, mainFile, name, context, 0) : [];
}

/** An override's `build` often holds a target or arguments alone. */
function isRunnable(definitions: readonly Definition[]): boolean {
  return definitions.some(({ service }) => service.image || service.build?.context || service.build?.dockerfile_inline);
}

function withExtended(
  document: YamlDocument,
  file: string,
  name: string,
  context: ComposeContext,
  depth: number,
): Definition[] {
  const path = ['services', name];
  const value = valueAt(document.value, path);
  if (value === undefined) throw new InputError(`${file} has no service ${name} to extend`);
  if (depth > MAX_EXTENDS) throw new InputError('its "extends" goes round in a circle');
  const service = document.read(composeService, value ?? {}, path);
  const own: Definition = {
    service,
    file,
    replaces: Object.keys(service).filter((key) => /^!(?:reset|override)$/.test(document.tagOf([...path, key]) ?? '')),
    placeOf: (...steps) => ({ file, line: document.positionOf([...path, ...steps]).line }),
  };
  if (!service.extends) return [own];
  const otherFile = service.extends.file ? beside(file, service.extends.file) : file;
  const other = otherFile === file ? document : readDocument(otherFile, context);
  if (!other) throw new InputError(`${otherFile} holds nothing`);
  return [own, ...withExtended(other, otherFile, service.extends.service, context, depth + 1)];
}

function readDocument(file: string, context: ComposeContext): YamlDocument | undefined {
  return parseDocuments(required(file, context), file, { asKubectl: true })[0];
}

export function beside(file: string, path: string): string {
  return isAbsolute(path) ? path : join(dirname(file), path);
}

export function required(path: string, { readFile }: ComposeContext): string {
  const text = readFile(path);
  if (text === undefined) throw new InputError(`cannot read ${path}: there is no such file`);
  return text;
}
