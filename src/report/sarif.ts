import type { Report } from './results.ts';

/** SARIF 2.1.0, with one rule for each finding id. */
export function sarifReport({ results, notes, errors }: Report, version: string): string {
  const findings = results.flatMap(({ findings }) => findings);
  const rules = [...new Set(findings.map(({ id }) => id))].map((id) => ({ id, shortDescription: { text: id } }));
  const notification = (level: string) => (text: string) => ({ level, message: { text } });
  const run = {
    tool: { driver: { name: 'imagegate', version, rules } },
    invocations: [
      {
        executionSuccessful: !errors.length && !results.some(({ status }) => status === 'error'),
        toolExecutionNotifications: [...errors.map(notification('error')), ...notes.map(notification('note'))],
      },
    ],
    results: findings.map(({ id, action, check, message, container, image, file, line }) => ({
      ruleId: id,
      level: action === 'deny' || check === 'error' ? 'error' : 'warning',
      // In a SARIF message, brackets make a link.
      message: { text: `${container}: ${message}`.replace(/[[\]]/g, '\\$&') },
      locations: [
        {
          physicalLocation: {
            artifactLocation: { uri: (file ?? image).split('/').map(encodeURIComponent).join('/') },
            region: { startLine: line ?? 1 },
          },
        },
      ],
    })),
  };
  return `${JSON.stringify({ $schema: 'https://json.schemastore.org/sarif-2.1.0.json', version: '2.1.0', runs: [run] }, null, 2)}\n`;
}
