// Reads what `-f` names, and tells which kind of input each file is.
import type { Inspector } from '../image/inspector.ts';
import { readManifest } from '../sources/manifests.ts';
import type { Inputs } from '../sources/target.ts';
import type { Log } from '../telemetry/log.ts';
import { parseDocuments } from '../text/yaml.ts';
import { displayName, readText } from './files.ts';

export interface Reading {
  readonly namespace: string;
  readonly build: { target?: string; args?: ReadonlyMap<string, string>; bases?: Pick<Inspector, 'inspect'> };
  readonly inputs: Inputs;
  readonly log: Log;
}

export async function readPaths(paths: readonly string[], reading: Reading): Promise<void> {
  for (const path of new Set(paths)) {
    const file = displayName(path);
    await reading.inputs.attempt(file, async () => {
      const documents = parseDocuments(await readText(path), file, { repeatedKeys: true });
      for (const document of documents) await readManifest(document, { ...reading, file });
    });
  }
}
