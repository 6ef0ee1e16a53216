// The flags and the wiring of every command that reads images.
import { Option } from 'commander';
import type { OnLookup } from '../image/content-cache.ts';
import type { FileReader } from '../image/files.ts';
import { Inspector } from '../image/inspector.ts';
import type { TagSettings } from '../image/tag-cache.ts';
import type { openFileReader } from '../layers/file-reader.ts';
import { openRegistries } from '../registry/registries.ts';
import type { Log } from '../telemetry/log.ts';
import { commaList } from './flag-types.ts';

export interface ImageFlags {
  readonly insecureRegistry?: readonly string[];
  readonly registries?: string;
  readonly cacheUrl?: string;
}

export function imageOptions(): Option[] {
  return [
    new Option(
      '--insecure-registry <host>',
      'allow plain HTTP and a loopback address for HOST[:PORT]; repeatable',
    ).argParser(commaList),
    new Option('--registries <file>', 'mirrors, CAs and credential providers'),
    new Option('--cache-url <url>', 'a Redis or Valkey that shares layer summaries').env('IMAGEGATE_CACHE_URL'),
  ];
}

type Hooks = Pick<Parameters<typeof openRegistries>[0], 'onRequest' | 'credentials'> &
  Pick<Parameters<typeof openFileReader>[0], 'onLayer' | 'onProgress' | 'inBackground'>;

export interface ImageSetup extends Hooks, Partial<TagSettings> {
  readonly log: Log;
  readonly onLookup?: OnLookup;
}

export interface Images {
  readonly inspector: Inspector;
  /** For an Inspector over another store, such as an archive. */
  readonly files: FileReader;
  close(): Promise<void>;
}

export async function openImages(flags: ImageFlags, setup: ImageSetup): Promise<Images> {
  const { log, credentials, onRequest, onLayer, onProgress, inBackground, ...caching } = setup;
  const { insecureRegistry: insecureRegistries = [], registries: registriesFile, cacheUrl } = flags;
  const store = await openRegistries({
    insecureRegistries,
    registriesFile,
    credentials,
    env: process.env,
    log,
    onRequest,
  });

  // Most policies read no layer, so the reader is loaded on first use.
  let reader: ReturnType<typeof openFileReader> | undefined;
  const loadReader = (): ReturnType<typeof openFileReader> => {
    reader ??= import('../layers/file-reader.ts').then((layers) =>
      layers.openFileReader({ cacheUrl, log, onLayer, onProgress, inBackground }),
    );
    return reader;
  };
  // A wrong URL should stop the start, not the first scan.
  if (cacheUrl) await loadReader();
  const files: FileReader = {
    read: async (...request) => (await loadReader()).read(...request),
  };

  return {
    inspector: new Inspector({ store, files, ...caching }),
    files,
    async close() {
      store.close();
      await (await reader)?.close();
    },
  };
}
