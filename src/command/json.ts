// The types of the JSON that the commands print. The package exports them, and nothing else of the command.
export type { GroupRow } from './aggregate/groups';
export type { ParentRow, SummaryRow } from './aggregate/rows';
export type { Change, Comparison } from './compare/comparison';
export type { Finding } from './findings/finding';
export type { Verdict } from './gate/verdict';
export type { Incident } from './incidents/incident';
export type { CallList, Report, Shown } from './report';
