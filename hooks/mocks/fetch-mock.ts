// fetch-mock answers in a function of its own, `fetchHandler`, which a test puts in place of the global `fetch` or hands
// to the code. No client is involved, so under `run` that function is wrapped.
import type { Call } from '../../src/agent/calls/call';
import { isListening } from '../../src/agent/delivery/audience';
import type { Target } from '../../src/agent/describe/destination';
import { parseUrl } from '../../src/sanitize/limits';
import { guarded, ownerOf, type Patches } from '../patching/patches';
import type { Method } from '../patching/stack-frames';
import { whenAssigned } from './assignments';
import { mockedFetches, type Realm, requestsSeen } from './realms';

type Input = string | URL | Request;

/** What fetch-mock 9 to 12 pass on about a call once they have read its arguments. */
interface CallLog {
  readonly request?: object;
}

/** Each instance is assigned one of these just before it binds `fetchHandler`: the first since 12, the second before. */
const LAST_FIELDS = ['callHistory', '_holdingPromises'];
/** fetch-mock also answers a URL that is only a path. This is the host that jsdom gives it. */
const BASE_URL = 'http://localhost';

const { runInContext } = process.getBuiltinModule('node:vm');

/** One call of `fetchHandler`. */
class HandledCall {
  /** The mock has gone on to make a response, and so the call's own promise need not be watched. */
  isAnswering = false;

  constructor(
    private readonly call: Call,
    private readonly target: Target,
    private readonly headers: string[],
    private readonly signal: AbortSignal | null | undefined,
  ) {
    call.mocked = true;
    call.expect(target);
    if (signal?.aborted) this.#onAbort();
    else signal?.addEventListener('abort', this.#onAbort);
  }

  readonly #onAbort = (): void => this.fail(this.signal?.reason);

  readonly respond = (response: Response): void =>
    this.#end(() => {
      const attempt = this.call.startAttempt(this.target, this.headers);
      attempt?.respond(response.status, '1.1', pairsOf(response.headers));
      attempt?.complete();
    });

  readonly fail = (error: unknown): void =>
    this.#end(() => {
      this.call.startAttempt(this.target, this.headers);
      this.call.fail(error, this.signal?.aborted ? 'app' : undefined);
    });

  /** The mock has passed the request on to a real client, which reports it. */
  drop(): void {
    this.#end(() => this.call.release());
  }

  #end(report: () => void): void {
    guarded(() => {
      this.signal?.removeEventListener('abort', this.#onAbort);
      report();
    });
  }
}

export class FetchMocks {
  /** The call whose `fetchHandler` is running. */
  #current: HandledCall | undefined;
  /** The body of a Request is read first, and the mock goes on in a later step. */
  readonly #byRequest = new WeakMap<object, HandledCall>();

  /** `onSeen` is called for each copy of fetch-mock whose calls will be reported. */
  constructor(
    private readonly patches: Patches,
    private readonly onSeen: () => void,
  ) {}

  /** Call this as fetch-mock is being loaded. Its instances have no ancestor in common with anything but `Object`. */
  expectIn(realm: Realm): void {
    if (!this.patches.isNew(realm, FetchMocks)) return;
    const root: object = realm === globalThis ? Object.prototype : runInContext('Object.prototype', realm);
    for (const field of LAST_FIELDS) whenAssigned(this.patches, root, field, (instance) => this.#adopt(instance));
  }

  #adopt(instance: { readonly router?: object }): void {
    const owner = ownerOf(instance, 'fetchHandler');
    if (!owner || owner === instance || !this.patches.isNew(owner, FetchMocks)) return;
    const [answerer, step] =
      'generateResponse' in owner
        ? [owner, 'generateResponse']
        : [ownerOf(Object(instance.router), 'execute'), 'execute'];
    if (!answerer) return;
    // The hooks are installed when the process first loads a client, and a suite that mocks them all may load none.
    process.getBuiltinModule('node:http');
    this.patches.aroundLeaf(owner, 'fetchHandler', this.#handle);
    this.patches.aroundLeaf(answerer, step, this.#answer);
    this.onSeen();
  }

  readonly #handle = (self: unknown, args: IArguments, original: Method): unknown => {
    requestsSeen.count++;
    requestsSeen.fetches++;
    const [input, outer] = [args[0], this.#current];
    const handled = isListening() ? guarded(() => start(input, args[1])) : undefined;
    if (handled && typeof input === 'object') this.#byRequest.set(input, handled);
    this.#current = handled;
    try {
      const result: Promise<unknown> = Reflect.apply(original, self, args);
      if (!handled || handled.isAnswering) return result;
      // The app gets the derived promise, so a rejection that it ignores is still unhandled.
      return result.catch((error: unknown) => {
        handled.fail(error);
        throw error;
      });
    } catch (error) {
      handled?.fail(error);
      throw error;
    } finally {
      this.#current = outer;
    }
  };

  /** The mock handles this step's promise itself, so a handler of ours neither hides a rejection nor delays the app. */
  readonly #answer = (self: unknown, args: IArguments, original: Method): unknown => {
    const handled = this.#current ?? this.#byRequest.get(Object((args[0] as CallLog | undefined)?.request));
    const requestsBefore = requestsSeen.count;
    const result: Promise<Response> = Reflect.apply(original, self, args);
    if (!handled) return result;
    handled.isAnswering = true;
    if (requestsSeen.count === requestsBefore) result.then(handled.respond, handled.fail);
    else handled.drop();
    return result;
  };
}

function start(input: Input, init: RequestInit | undefined): HandledCall | undefined {
  const request = typeof input === 'object' && input !== null && 'url' in input ? input : undefined;
  const text = request?.url ?? String(input);
  const url = parseUrl(text) ?? URL.parse(text, BASE_URL);
  if (!url?.protocol.startsWith('http')) return undefined;
  const method = (init?.method ?? request?.method ?? 'GET').toUpperCase();
  const headers = pairsOf(init?.headers ?? request?.headers);
  const call = mockedFetches.ask({ headers, input });
  const target = { method, origin: url.origin, path: url.pathname + url.search };
  return call && new HandledCall(call, target, headers, init?.signal ?? request?.signal);
}

/** Names and values in turn. An iterable that is neither a list nor a `Headers` could be read only once, and is left. */
function pairsOf(headers: object | undefined): string[] {
  if (!headers) return [];
  const pairs = Array.isArray(headers) || 'append' in headers ? [...(headers as Headers)] : Object.entries(headers);
  return pairs.flatMap(([name, value]) => [String(name), String(value)]);
}
