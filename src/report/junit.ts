import { escapeMarkup } from './markup.ts';
import type { Report, Result } from './results.ts';

/** One test case for each target, and one for each input that could not be read. */
export function junitReport({ results, errors, notes }: Report): string {
  const count = (status: Result['status']): number => results.filter((result) => result.status === status).length;
  const totals = `tests="${results.length + errors.length}" failures="${count('failed')}" errors="${count('error') + errors.length}"`;
  const unread = errors.map((error) => testCase('input', `<error message="${escapeMarkup(error)}"/>`));
  const output = notes.length ? [`    <system-out>${escapeMarkup(notes.join('\n'))}</system-out>`] : [];
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites name="imagegate" ${totals}>`,
    `  <testsuite name="imagegate" ${totals}>`,
    ...[...results.map(resultCase), ...unread, ...output],
    '  </testsuite>',
    '</testsuites>\n',
  ].join('\n');
}

function resultCase({ target, status, findings }: Result): string {
  const lines = findings.map(
    ({ action, file, line, container, message, id }) =>
      `${action}: ${file ? `${file}:${line}: ` : ''}${container}: ${message} [${id}]`,
  );
  const [ids, details] = [findings.map(({ id }) => id).join(', '), lines.join('\n')].map(escapeMarkup);
  if (status === 'passed' || status === 'warned')
    return testCase(target, details ? `<system-out>${details}</system-out>` : '');
  const element = status === 'failed' ? 'failure' : 'error';
  return testCase(target, `<${element} message="${ids}">${details}</${element}>`);
}

function testCase(name: string, content: string): string {
  return `    <testcase classname="imagegate" name="${escapeMarkup(name)}">${content}</testcase>`;
}
