import { basename } from 'node:path';
import { InputError } from '../text/input-error.ts';
import { parseDocuments } from '../text/yaml.ts';
import { type ComposeContext, isCompose, readCompose } from './compose.ts';
import { planBuild } from './dockerfile.ts';
import { isManifest, readManifest } from './manifests.ts';
import { type Inputs, loneImage } from './target.ts';

const DOCKERFILE_NAME = /^(?:docker|container)file(?:[.-].*)?$|\.(?:docker|container)file$/i;
const BESIDE_A_DOCKERFILE = /\.(?:dockerignore|containerignore|md|ya?ml|json|[jt]s|go|py)$/i;
const COMPOSE_NAME = /^(?:docker-)?compose[.-]/i;

function isDockerfileName(path: string): boolean {
  return DOCKERFILE_NAME.test(basename(path)) && !BESIDE_A_DOCKERFILE.test(path);
}

/** Whether a file in a folder is worth opening. */
export function mayBeInput(path: string): boolean {
  return isDockerfileName(path) || /\.(?:ya?ml|json)$/i.test(path);
}

/** A file that was `named` must be understood. One that was met in a folder may be anything. */
export function readSource(text: string, file: string, named: boolean, context: ComposeContext): Inputs {
  const found: Inputs = { targets: [], notes: [], errors: [] };
  const firstLine = text.split('\n').find((line) => !/^\s*(#|$)/.test(line)) ?? '';
  const isDockerfile = isDockerfileName(file) || /^\s*(FROM|ARG)\s+[^\s:]/i.test(firstLine);
  const looksLikeCompose = COMPOSE_NAME.test(basename(file));
  if (
    !named &&
    !isDockerfile &&
    !looksLikeCompose &&
    !(/\bapiVersion\b/.test(text) && /\bkind\b/.test(text)) &&
    !/^services:/m.test(text)
  )
    return found;
  try {
    if (isDockerfile) {
      const build = planBuild(text, file, context.build);
      found.targets.push({
        ...loneImage(file, context.namespace, build.image),
        locate: (_, cause) => build.locate(cause),
      });
    } else readYaml(text, file, named, context, found);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    found.errors.push(error.message);
  }
  if (!found.errors.length || isDockerfile || !text.includes('{{')) return found;
  const advice = `${file} looks like a template; render it first, as in: helm template CHART | imagegate check -f -`;
  return named ? { ...found, errors: [...found.errors, advice] } : { ...found, errors: [], notes: [advice] };
}

function readYaml(text: string, file: string, named: boolean, context: ComposeContext, found: Inputs): void {
  const documents = parseDocuments(text, file, { repeatedKeys: true });
  if (named && !documents.length) throw new InputError(`${file} holds nothing`);
  for (const document of documents) {
    if (isManifest(document.value)) readManifest(document, file, context.namespace, found);
    else if (isCompose(document.value)) readCompose(document, file, context, found);
    else if (named) {
      found.errors.push(
        `${file}:${document.positionOf([]).line}: this is no Kubernetes object, Compose file or Dockerfile`,
      );
    }
  }
}
