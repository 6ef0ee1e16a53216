/** Where several apply, the highest wins. */
export const EXIT = { passed: 0, denied: 1, couldNotRun: 2 } as const;
