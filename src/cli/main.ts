#!/usr/bin/env node
// Start-up is most of what `check` costs, so it has a bundle of its own. Shared, its code would lie in 40 files.
await (process.argv[2] === 'check' ? import('./check-alone.js') : import('./all-commands.js'));

export {};
