import { plainText } from '../../shared/plain-text';
import { type Entry, instanceOf, levelOf, SEVERITIES } from './entry';
import { type Labels, labelsIn, versionOf } from './labels';

/** Gives an entry's line, with its newline. */
export type Format = (entry: Entry) => string;

export function jsonFormat(pid = process.pid, labels: Labels = labelsIn(process.env)): Format {
  const headWith = (instance: string | undefined): string =>
    plainText(JSON.stringify({ version: versionOf(labels), pid, instance, ...labels })).slice(1, -1);
  let head = headWith(undefined);
  let hasInstance = false;
  return (entry) => {
    if (!hasInstance && entry.fields.id) {
      head = headWith(instanceOf(entry));
      hasInstance = true;
    }
    const marks = `"severity":"${SEVERITIES[levelOf(entry)]}",${entry.drawn ? '"drawn":true,' : ''}`;
    return `{"event":"${entry.event}",${head},${marks}${plainText(JSON.stringify(entry.fields)).slice(1)}\n`;
  };
}
