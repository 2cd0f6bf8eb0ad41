// Each pattern either reads a bounded number of characters or starts only where a token starts,
// which keeps a scan linear in the text's length.

const TOKEN_STARTS = [
  'eyJ(?:hbGci|0eXAi|raWQi|lbmMi)[\\w-]{4}', // a JWT header: {"alg", {"typ", {"kid", {"enc"
  'gh[pousr]_[A-Za-z0-9]{16}', // GitHub
  'github_pat_\\w{16}',
  'gl(?:pat|ptt|dt|rt)-[\\w-]{16}', // GitLab
  'xox[abeoprs]-[\\w-]{8}', // Slack
  'xapp-\\d-[\\w-]{8}',
  '[sr]k_(?:live|test|prod)_[A-Za-z0-9]{8}', // Stripe
  'whsec_[A-Za-z0-9]{16}',
  '(?:pi|seti|cs)_\\w{8,80}_secret_[A-Za-z0-9]{8}',
  'sk-(?:(?:proj|ant|svcacct|admin|or)-[\\w-]{16}|[A-Za-z0-9]{20})', // OpenAI, Anthropic
  'A[KS]IA[A-Z0-9]{16}', // AWS
  'AIza[\\w-]{30}', // Google
  'ya29\\.[\\w-]{16}',
  'GOCSPX-[\\w-]{16}',
  'npm_[A-Za-z0-9]{30}',
  'pypi-AgE[\\w-]{16}',
  'SG\\.[\\w-]{16,32}\\.[\\w-]{16}', // SendGrid
  'shp(?:at|ca|pa|ss)_[a-fA-F0-9]{24}', // Shopify
  'hf_[A-Za-z0-9]{30}', // Hugging Face
  'do[opr]_v1_[a-f0-9]{32}', // DigitalOcean
  'hv[sb]\\.[\\w-]{20}', // Vault
  '(?:bot)?\\d{5,16}:AA[\\w-]{16}', // Telegram
  'bot\\d{3,16}:[\\w-]{16}',
  '\\d{8,16}:[\\w-]{35}(?![\\w-])',
  '[Bb]earer[ +][\\w.~+/-]{0,64}[\\d_][\\w.~+/-]{4}',
];

const TOKEN = new RegExp(`(?<![A-Za-z0-9])(?:${TOKEN_STARTS.join('|')})|(?<![\\w-])eyJ[\\w-]+\\.[\\w-]*\\.`);
const SHORTEST_TOKEN = 12;

/** Slack and Discord webhooks: the secret is known by the segments before it. */
const WEBHOOK = new RegExp(
  `(${[
    '/services/T[A-Z0-9]+/B[A-Z0-9]+/',
    '/workflows/T[A-Z0-9]+/A[A-Z0-9]+/\\d+/',
    '/triggers/[TE][A-Z0-9]+/\\d+/',
    // Discord's ids are long. After a short one, a word is a part of some other API: `/api/webhooks/7/deliveries`.
    '/api(?:/v\\d+)?/webhooks/(?:\\d{15,}/|\\d+/(?![a-z_]{1,20}(?:[/?#\\s]|$)))',
  ].join('|')})[^/?#\\s]+`,
  'g',
);

export const REDACTED = 'REDACTED';

/** Whether the text holds something that looks like a credential, whatever it is called. */
export function holdsToken(text: string): boolean {
  return text.length >= SHORTEST_TOKEN && TOKEN.test(text);
}

export function withoutWebhookSecret(path: string): string {
  return path.replace(WEBHOOK, `$1${REDACTED}`);
}

/** Real ones have 24 characters or more. */
export function holdsWebhookSecret(path: string): boolean {
  return [...path.matchAll(WEBHOOK)].some(([match, before = '']) => match.length - before.length >= 20);
}
