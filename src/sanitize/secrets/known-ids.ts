// Ids that look as random as a key, but whose form says that they only name something.
import { toWords } from './names';

/** Forms that no common key has. Those that start with a time are matched for the years around today. */
const ID_FORMS = new RegExp(
  `^(?:${[
    '(?:[a-z\\d-]{2,20}\\|)?[4-7][\\da-f]{23}', // MongoDB's ObjectId, also as Auth0's `auth0|…`
    '01[\\dA-HJKMNP-TV-Z]{24}', // ULID
    'c[h-p][a-z\\d]{23}', // cuid
    '[1-3][A-Za-z\\d]{26}', // KSUID
    '(?:AC|CA|CH|CF|IS|MG|MM|PN|RE|SM|VA|VE)[\\da-f]{32}', // Twilio
    '0x[\\da-fA-F]{40}', // an Ethereum address
    'gid://[\\w/]+', // Shopify, GitLab
    'spotify:[a-z]+:\\w{22}',
  ].join('|')})$`,
);
const PREFIXED = /^([a-z]{2,16}(?:_[a-z]{2,16}){0,3})[_-][A-Za-z\d]{12,32}$/;
/** Prefixes of Stripe, OpenAI, Anthropic, Clerk, WorkOS, Paddle and Vercel that stand for a kind of object. */
const ID_PREFIX =
  /^(?:acct|asst|ba|batch|card|ch|chatcmpl|cn|ctm|cus|dp|dpl|du|evt|fee|file|ftjob|ii|il|in|msg|msgbatch|order|org|pi|plan|plink|pm|po|price|prj|prod|proj|promo|py|qt|req|resp|run|seti|si|src|sub|sub_sched|team|thread|tr|txn|txr|user|vs|we)$/;
const KEY_PREFIX =
  /(?:^|_)(?:[a-z]{0,2}k|key|api|tok|token|secret|sec|pat|auth|sess|session|live|test|prod_|access|invite|reset)(?:_|$)/;
/** A parameter that is named for a thing holds that thing's id. Firebase's are the longest without a form, at 28. */
const THING =
  /\b(?:user|customer|account|owner|author|member|org|organi[sz]ation|team|tenant|workspace|project|order|product|item|document|doc|parent|folder|channel|playlist|artist|album|track|video|conversation|thread|message|event|job|post|invoice|payment)s?$/;
/** Whoever has the id of an invitation or a reset link can use it. */
const OPENS_SOMETHING = /invit|reset|verif|confirm|magic|grant|share|unsubscribe/i;
const THING_ID = /^[\w-]{1,28}$/;

/** A prefix that is not in the list counts if it abbreviates the parameter's `name`, as in `shipment=shp_…`. */
export function isPrefixedId(value: string, name = ''): boolean {
  const prefix = PREFIXED.exec(value)?.[1];
  if (prefix === undefined || KEY_PREFIX.test(prefix)) return false;
  return ID_PREFIX.test(prefix) || abbreviates(prefix.replaceAll('_', ''), toWords(name.slice(-64)));
}

/** For a query value. A name of one or two letters, such as `v`, says too little to go by the form alone. */
export function isKnownId(value: string, name: string): boolean {
  if (OPENS_SOMETHING.test(name)) return false;
  // PostgREST writes `user=eq.…`.
  const id = value.replace(/^n?eq\./, '');
  if (isPrefixedId(id, name)) return true;
  if (/^(?!q$|to$|by$)..?$/.test(name)) return false;
  return (
    ID_FORMS.test(id) ||
    (THING_ID.test(id) && THING.test(toWords(name.slice(-64))) && !KEY_PREFIX.test(id.split('_', 1)[0] ?? ''))
  );
}

/** `sub` abbreviates `subscription`, and `pm` abbreviates `default payment method`. */
function abbreviates(prefix: string, words: string): boolean {
  for (let start = 0; start < words.length; start = words.indexOf(' ', start) + 1 || words.length) {
    if (words[start] !== prefix[0]) continue;
    let matched = 0;
    for (const letter of words.slice(start)) if (letter === prefix[matched]) matched++;
    if (matched === prefix.length) return true;
  }
  return false;
}
