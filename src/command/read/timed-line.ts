// A line with its time, which is all that putting a log in order needs. Lines are parsed only once they are in order.
import { EVENT_NAME } from '../../contract/event';
import { PARENT_EVENT } from '../../contract/log/format';
import type { Logged } from './parse';

export interface TimedLine {
  /** Epoch ms at which its subject started and ended. Lines are put in the order of their ends. */
  readonly start: number;
  readonly end: number;
  /** Which log it is from, counted from 0. */
  readonly source: number;
  /** It has no line break. */
  readonly json: string;
}

const CALL_START = `{"event":"${EVENT_NAME}",`;
const PARENT_START = `{"event":"${PARENT_EVENT}",`;
const TIMES = /"startTime":([\d.]+),"duration":([\d.]+)[,}]/;

/** For a call's or a parent's line just as the agent wrote it, which shows its times without being parsed. */
export function timedAsWritten(json: string, source: number): TimedLine | undefined {
  if (!json.startsWith(CALL_START) && !json.startsWith(PARENT_START)) return undefined;
  const match = TIMES.exec(json);
  const start = Number(match?.[1]);
  const end = start + Number(match?.[2]);
  return Number.isNaN(end) ? undefined : { start, end, source, json };
}

export function timeOf(logged: Logged): number {
  if ('duration' in logged) return logged.startTime + logged.duration;
  return 'age' in logged ? logged.startTime + logged.age : logged.lastStartTime;
}

/** The text settles a tie, so that the order in which the lines came never shows. */
export function compareLines(a: TimedLine, b: TimedLine): number {
  return a.end - b.end || (a.json < b.json ? -1 : Number(a.json > b.json));
}

/** A line is a slice of a larger text, and keeps all of that alive. Its copy does not. */
export function detached(line: TimedLine): TimedLine {
  return { ...line, json: Buffer.from(line.json).toString() };
}
