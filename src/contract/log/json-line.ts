import { plainText } from '../../shared/plain-text';
import { type Entry, instanceOf, levelOf, SEVERITIES } from './entry';
import { LOG_VERSION } from './format';

/** Gives an entry's line, with its newline. */
export type Format = (entry: Entry) => string;

export function jsonFormat(pid = process.pid): Format {
  let head = `"version":${LOG_VERSION},"pid":${pid},`;
  let hasInstance = false;
  return (entry) => {
    if (!hasInstance && entry.fields.id) {
      head += `"instance":${JSON.stringify(instanceOf(entry))},`;
      hasInstance = true;
    }
    const severity = `"severity":"${SEVERITIES[levelOf(entry)]}",`;
    return `{"event":"${entry.event}",${head}${severity}${plainText(JSON.stringify(entry.fields)).slice(1)}\n`;
  };
}
