// Turns the image names and the paths of a command line into things to judge.
import { InvalidArgumentError, Option } from 'commander';
import type { LocalImage } from '../gate/gate.ts';
import type { FileReader } from '../image/files.ts';
import { InspectionError } from '../image/inspection-error.ts';
import { Inspector } from '../image/inspector.ts';
import { imageName } from '../report/wording.ts';
import { Inputs, soleContainer, type Target } from '../sources/target.ts';
import type { Log } from '../telemetry/log.ts';
import { InputError } from '../text/input-error.ts';
import type { Images } from './images.ts';

export type { Inputs, Target };

export interface TargetFlags {
  readonly file?: readonly string[];
  readonly namespace?: string;
  readonly target?: string;
  readonly buildArg?: ReadonlyMap<string, string>;
  readonly offline?: boolean;
}

const ARCHIVE = /^(?:oci|oci-archive|docker-archive):/;

export function targetOptions(): Option[] {
  return [
    new Option('-f, --file <path...>', 'manifests, Compose files, Dockerfiles or folders; - is standard input'),
    new Option('-n, --namespace <name>', 'the namespace of whatever names none (default: default)'),
    new Option('--target <stage>', "the Dockerfile's stage to judge (default: the last)"),
    new Option('--build-arg <name[=value]>', 'a build argument; repeatable').argParser(addBuildArg),
    new Option('--offline', "ask no registry: judge a Dockerfile without its base image's config"),
  ];
}

/** As in `docker build`, a name alone takes its value from the environment. */
function addBuildArg(text: string, earlier?: ReadonlyMap<string, string>): ReadonlyMap<string, string> {
  const [name = '', ...rest] = text.split('=');
  if (!name) throw new InvalidArgumentError('Expected NAME=VALUE.');
  const value = rest.length ? rest.join('=') : process.env[name];
  return value === undefined ? new Map(earlier) : new Map(earlier).set(name, value);
}

/** A file that cannot be understood becomes one of `problems`, and the others are still read. */
export async function loadTargets(
  names: readonly string[],
  flags: TargetFlags,
  images: Images,
  log: Log,
): Promise<Inputs> {
  if (!names.length && !flags.file?.length) throw new InputError('name an image, or give -f PATH');
  const namespace = flags.namespace || 'default';
  const inputs = new Inputs();
  for (const name of new Set(names)) inputs.targets.push(imageTarget(name, images.files, namespace));
  if (flags.file?.length) {
    const { readPaths } = await import('./input-files.ts');
    const build = { target: flags.target, args: flags.buildArg, bases: flags.offline ? undefined : images.inspector };
    await readPaths(flags.file, { namespace, build, inputs, log });
  }
  return inputs;
}

/** A registry reference, or `oci:`, `oci-archive:` or `docker-archive:` and a path. */
export function imageTarget(name: string, files: FileReader, namespace = 'default'): Target {
  const local = ARCHIVE.test(name) ? archiveImage(name, files) : undefined;
  return {
    name: imageName(name),
    ...soleContainer({ kind: 'Image', name, namespace }, local),
    locate: () => undefined,
  };
}

function archiveImage(name: string, files: FileReader): LocalImage {
  return async (request) => {
    const { openArchive } = await import('../archive/archive.ts');
    const { store, reference, note } = await openArchive(name);
    return { ...(await new Inspector({ store, files }).inspect(reference, request)), note };
  };
}

/** What to give the gate, so that `--offline` holds for every image. */
export function inspectorFor({ offline }: TargetFlags, { inspector }: Images): Pick<Inspector, 'inspect'> {
  if (!offline) return inspector;
  return { inspect: () => Promise.reject(new InspectionError('unavailable', 'no registry is asked under --offline')) };
}
