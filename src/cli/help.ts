const OUTPUT_FLAGS = `  --json        Print the report as JSON.
  --html FILE   Write a self-contained page with a timeline of the calls.
  --har FILE    Write a HAR 1.2 file, for a browser's developer tools.
  -h, --help    Show this help.`;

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
  --log FILE    Keep the events as JSON lines, for the report command.
${OUTPUT_FLAGS}

Host rules and other options come from the file in HTTP_INSTRUMENTATION_CONFIG.

Example:
  http-instrumentation run --html report.html -- node server.js
`;

export const REPORT_HELP = `Prints a summary and findings from JSON-lines logs to stdout. Logs may be
gzipped, written through pino, or mixed with other lines. With no FILE, or with
-, it reads stdin.

Usage:
  http-instrumentation report [flags] [FILE...]

Flags:
${OUTPUT_FLAGS}

Examples:
  http-instrumentation report requests.jsonl older.jsonl.gz
  docker logs api 2>&1 | http-instrumentation report --json
`;
