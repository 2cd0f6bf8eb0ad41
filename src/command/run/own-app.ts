// Tells a test's request to its own app, which is no destination, from a call to a stub that stands in for a vendor.
// Both go to a server on this machine, often in the same process. They differ in who calls and who answers:
//
//   the server                                  a request from test code    a call of the app's code
//   makes calls while it answers                own app                     destination
//   has its responses written by test code      destination                 destination
//   neither                                     own app, if plainly so      destination
//
// A request is plainly the test's if no SDK sent it, and the test's line names an HTTP client. The stack alone does not
// tell: after `const getUser = (id) => got(url)` has returned, only the test that awaits it is left on the stack.
import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Frame, RequestEvent } from '../../contract/event';
import type { ServerFact } from '../../contract/run/folder';
import { Recent } from '../../shared/recent';
import { isOnThisMachine } from '../resolve/aside';
import { processOf } from './processes';

const TEST_FOLDER =
  /(?:^|\/)(?:_*(?:tests?|specs?|e2e|mocks?|stubs?|fakes?|fixtures?)_*|cypress|step_definitions|(?:integration|unit|e2e)[_-]tests?|test[_-]?(?:utils|helpers|support))\//i;
const TEST_FILE =
  /(?:^|[/._-])(?:tests?|specs?|e2e|mocks?|stubs?|fakes?)(?:[._-][^/]*)?\.[cm]?[jt]sx?$|[a-z](?:Test|Spec)\.[cm]?[jt]sx?$/;
const SETUP_FILE =
  /(?:^|\/)(?:(?:jest|vitest|mocha|playwright)[._-]|global[._-]?(?:setup|teardown)|setup-?tests)[^/]*$/i;
/** Packages that send whatever they are given, and so say nothing of whom a call is for. */
const PLAIN_CLIENT =
  /^(?:request|needle|ofetch|wretch|make-fetch-happen|simple-get|isomorphic-\w+|whatwg-fetch|jsdom|happy-dom|ws|eventsource|(?:socket|engine)\.io-client|xmlhttprequest(?:-ssl)?|autocannon)$/;
/** These are given a URL by a test, and send the request from a stack that has none of the project's code. */
const TEST_TOOL = /^(?:playwright(?:-core)?|@playwright\/test|newman|postman-request)$/;
/** `fetch(`, `axios.get(` or `http.request(`, but not a method of the code under test, such as `client.fetch(`. */
const NAMES_CLIENT =
  /(?<![.\w])(?:(?:globalThis|global|window)\.)?(?:\$?\w*[Ff]etch|axios|got|ky|superagent|request|needle|undici|https?|WebSocket|EventSource|io|autocannon)\s*(?:[.(<]|$)|require\(['"](?:node:)?(?:https?|axios|undici)['"]\)\./m;
/** `api.get('/health')`, as on an instance of axios. A client library's own tests look the same, so it says less. */
const NAMES_PATH =
  /\b(?:get|post|put|patch|delete|head)(?:<.*>)?\(\s*(?:['"`]\/|`\$\{|['"`]http|\w*(?:url|origin|base))/i;
const INCOMING_REQUEST = /^[A-Z-]+ \//;
/** The clocks of two processes may differ by this much. */
const CLOCK_SLACK_MS = 5;
const REMEMBERED_FILES = 50;

interface Traits {
  readonly process: string;
  callsOut: boolean;
  isAnsweredByApp: boolean;
  isAnsweredByTest: boolean;
}

/** The servers that the observed processes have run. */
export class OwnServers {
  readonly #traits = new Map<string, Traits>();
  /** By port or socket path. A port can be used again by another server. */
  readonly #byAddress = new Map<string, { readonly time: number; readonly traits: Traits }[]>();
  readonly #sources = new Recent<readonly string[]>(REMEMBERED_FILES);

  /** `root` is the project's folder, which may itself lie in one named `test`. */
  constructor(
    private readonly root: string,
    private readonly readLines = linesOf,
  ) {}

  add(fact: ServerFact, journal: string): void {
    const key = `${journal} ${fact.server}`;
    const traits = this.#traits.get(key) ?? {
      process: processOf(journal),
      callsOut: false,
      isAnsweredByApp: false,
      isAnsweredByTest: false,
    };
    this.#traits.set(key, traits);
    if (fact.kind === 'calls-out') traits.callsOut = true;
    else if (fact.kind === 'answer')
      traits[this.#isTestFile(fact.file) ? 'isAnsweredByTest' : 'isAnsweredByApp'] = true;
    else if (!this.#byAddress.get(fact.address)?.push({ time: fact.time, traits }))
      this.#byAddress.set(fact.address, [{ time: fact.time, traits }]);
  }

  /** Whether `isToOwnApp` could hold, once all is known of the servers. */
  mayBeToOwnApp(call: RequestEvent, journal: string): boolean {
    if (call.mocked || !isOnThisMachine(call.url) || INCOMING_REQUEST.test(call.parent?.name ?? '')) return false;
    return (
      this.#isByTest(call) ||
      ((isByScript(call) || isSentLater(call)) && this.#serverOf(call)?.process === processOf(journal))
    );
  }

  isToOwnApp(call: RequestEvent, journal: string): boolean {
    const server = this.mayBeToOwnApp(call, journal) ? this.#serverOf(call) : undefined;
    if (!server) return false;
    // A process that starts a server and calls it is a test under any name, if that server is beyond doubt an app.
    if (server.callsOut || !this.#isByTest(call)) return server.callsOut;
    if (server.isAnsweredByTest && !server.isAnsweredByApp) return false;
    const sender = call.caller?.package;
    if (sender !== undefined && !PLAIN_CLIENT.test(sender)) return TEST_TOOL.test(sender);
    const line = this.#sourceAt(call.caller?.frames?.[0] ?? call.caller);
    return NAMES_CLIENT.test(line) || (server.isAnsweredByApp && NAMES_PATH.test(line));
  }

  /** The whole file where the line is not known, and nothing if the file cannot be read. */
  #sourceAt({ file, line }: Frame = { file: '', line: 0 }): string {
    const lines = this.#sources.get(file) ?? this.readLines(file);
    this.#sources.set(file, lines);
    return line === 0 ? lines.join('\n') : (lines[line - 1] ?? '');
  }

  #isByTest({ caller }: RequestEvent): boolean {
    if (!caller) return false;
    const frames = caller.frames ?? (caller.package === undefined ? [caller] : []);
    return frames.length === 0
      ? TEST_TOOL.test(caller.package ?? '')
      : frames.every(({ file }) => this.#isTestFile(file));
  }

  #isTestFile(name: string): boolean {
    const file = relative(this.root, name.startsWith('file:') ? fileURLToPath(name) : name).replaceAll('\\', '/');
    return TEST_FOLDER.test(file) || TEST_FILE.test(file) || SETUP_FILE.test(file);
  }

  /** The last to have had the address by the call's end. A test that waits for its app calls before there is any. */
  #serverOf({ url = '', attempts, startTime, duration }: RequestEvent): Traits | undefined {
    const address = attempts[0]?.socketPath ?? (URL.parse(url)?.port || (url.startsWith('https:') ? '443' : '80'));
    const servers = this.#byAddress.get(address)?.toSorted((a, b) => a.time - b.time);
    return (servers?.findLast(({ time }) => time <= startTime + duration + CLOCK_SLACK_MS) ?? servers?.[0])?.traits;
  }
}

/** Made by one file of the project's own, for no parent. */
function isByScript({ caller, parent }: RequestEvent): boolean {
  if (!caller || caller.package !== undefined || parent) return false;
  return (caller.frames ?? []).every(({ file }) => file === caller.file);
}

/** A client that is no SDK has sent it after the project's code left the stack, for no parent. */
function isSentLater({ caller, parent }: RequestEvent): boolean {
  return !parent && !caller?.frames?.length && PLAIN_CLIENT.test(caller?.package ?? '');
}

function linesOf(file: string): readonly string[] {
  try {
    return readFileSync(file, 'utf8').split('\n');
  } catch {
    return [];
  }
}
