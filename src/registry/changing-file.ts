import { readFileSync, statSync } from 'node:fs';

/** What `parse` makes of a file as it is now. It is read again only when it changed; an unreadable one is empty. */
export function changingFile<Value>(path: string, parse: (bytes: Buffer) => Value): () => Value {
  let last: { version: string; value: Value } | undefined;
  return () => {
    const stats = unlessUnreadable(() => statSync(path, { throwIfNoEntry: false }));
    const version = `${stats?.ino} ${stats?.size} ${stats?.ctimeMs}`;
    if (last?.version !== version) {
      last = { version, value: parse((stats && unlessUnreadable(() => readFileSync(path))) ?? Buffer.alloc(0)) };
    }
    return last.value;
  };
}

function unlessUnreadable<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
