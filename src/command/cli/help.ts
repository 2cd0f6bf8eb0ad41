const OUTPUT_FLAGS = `  --json             Print the report as JSON.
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

export const REPORT_HELP = `Prints a summary and findings from JSON-lines logs to stdout. Logs may be
gzipped, mixed with other lines, or exported as JSON or CSV. With no FILE, or
with -, it reads stdin.

Usage:
  http-instrumentation report [flags] [FILE...]

Flags:
${OUTPUT_FLAGS}

Examples:
  http-instrumentation report requests.jsonl older.jsonl.gz
  docker logs api 2>&1 | http-instrumentation report --json
`;
