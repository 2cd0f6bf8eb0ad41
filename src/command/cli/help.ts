const JSON_FLAGS = `  --json             Print JSON.
  --json-file FILE   Write the JSON to a file, and print as usual.`;

export const SELECTION_FLAGS = `  --since TIME       Only calls that started from then, and before --until:
  --until TIME       2026-03-10T14:41Z, 14:41 in the local zone, or 15m before
                     the log's end.
  --where TERMS      Only calls that match every term. A term is a plain word,
                     or field:value. - negates, * is a wildcard, and quotes hold
                     spaces. Fields: service route method operation status error
                     client package caller parent app release instance, and
                     duration:>1s. status also takes 5xx and failed.`;

const OUTPUT_FLAGS = `${JSON_FLAGS}
  --html FILE        Write a self-contained page with a timeline of the calls.
  --har FILE         Write a HAR 1.2 file, for a browser's developer tools.
  --markdown FILE    Write the report for a pull request or a job's summary.
  --baseline FILE    Exit with 3 on a call or a finding that the file lacks,
                     and with 2 if the calls could not be seen.
  --update-baseline  Write that file, and keep the edits in it.
  --only-add         With --update-baseline: remove no entry.
  --fail-on KINDS    Exit with 3 on these findings: kinds with commas, or any.
                     With none, a baseline checks destinations and budgets alone.
  -h, --help         Show this help.`;

export const MAIN_HELP = `Shows every outgoing HTTP call of a Node.js program.

Usage:
  http-instrumentation run [flags] -- COMMAND...   Run a command and report its calls.
  http-instrumentation report [flags] [FILE...]    Report on saved JSON-lines logs.
  http-instrumentation calls [flags] [FILE...]     List calls, a line each.
  http-instrumentation show ID [FILE...]           Draw one parent or call.
  http-instrumentation compare BEFORE AFTER        Tell what changed.
  http-instrumentation --version

Examples:
  http-instrumentation run -- npm test
  http-instrumentation report --html report.html requests.jsonl

Add --help to a command for its flags.
`;

export const RUN_HELP = `Runs a command with the agent in every Node process under it, then prints a
summary and findings to stderr. Input, output, signals and the exit code are the
command's own.

Usage:
  http-instrumentation run [flags] -- COMMAND...

Flags:
  --live             Serve the page on loopback while the command runs.
  --log FILE         Keep the events as JSON lines, for the report command.
${OUTPUT_FLAGS}

Host rules and other options come from the file in HTTP_INSTRUMENTATION_CONFIG.

Examples:
  http-instrumentation run --live -- npm run dev
  http-instrumentation run --baseline http-calls.json -- npm test
`;

export const REPORT_HELP = `Prints incidents, a summary and findings from JSON-lines logs to stdout. Logs
may be gzipped, mixed with other lines, or exported as JSON or CSV. With no
FILE, or with -, it reads stdin.

Usage:
  http-instrumentation report [flags] [FILE...]

Flags:
${SELECTION_FLAGS}
  --by FIELDS        Print one table, grouped by these fields, or by minute or
                     hour. Put commas between them.
${OUTPUT_FLAGS}

Examples:
  http-instrumentation report requests.jsonl older.jsonl.gz
  http-instrumentation report requests.jsonl --since 15m --by service,status
  docker logs api 2>&1 | http-instrumentation report --json
`;

export const CALLS_HELP = `Lists calls from JSON-lines logs, a line each. A log may still be growing. With
no FILE, or with -, it reads stdin.

Usage:
  http-instrumentation calls [flags] [FILE...]

Flags:
${SELECTION_FLAGS}
  --sort duration    The slowest first. By default the earliest come first.
  --limit N          How many to list. By default 20.
${JSON_FLAGS}
  -h, --help         Show this help.

Examples:
  http-instrumentation calls requests.jsonl --where 'status:failed -status:404'
  http-instrumentation calls requests.jsonl --since 15m --sort duration
`;

export const SHOW_HELP = `Draws one parent or call as a waterfall, with its attempts, phases and lines of
code. ID is that of a call or a parent, a trace id, or a request id: an incoming
one or a vendor's. With no FILE, or with -, it reads stdin.

Usage:
  http-instrumentation show [flags] ID [FILE...]

Flags:
${JSON_FLAGS}
  -h, --help         Show this help.

Examples:
  http-instrumentation show 4bf92f3577b34da6a3ce929d0e0e4736 requests.jsonl
`;
