// Measures whether a text is spelled like words or drawn at random, for ids that have too few digits to tell by.
//
// The text is priced twice, in bits: as words, where `th` is cheap and `qz` is dear, and as random characters,
// which all cost the same. Words are cheaper as words, and `pzqyObNWawyvyA` is cheaper as random characters.

/**
 * The cost in half bits, as one digit of base 36, of each letter after the row's letter. The first column is
 * the word's end. `node scripts/letter-pairs.mjs` prints it.
 */
const PAIR_COSTS = [
  'r8a7899bb9hea9b87f869acbhih', // the start
  'ch989jfanake6a6n9k785cbegci', // a
  '97dbc6hel7dc4df7dl88b7iilbl', // b
  '96ibg6im69m89hk5gg9e6ahjpep', // c
  '39gfc4ffj6hldhfaflbafbeiogo', // d
  '5ae86ccdifii9b7ecf669gcfafl', // e
  '88fff67fi5mm8ih5mm9ca8ihiai', // f
  '39ghh5hca8nnbfaain8bfbkingk', // g
  '64hgg4mh96hjece6fj9dacmhmcm', // h
  'dac8a9banllh9946aib87kaqfqb', // i
  '97fff3fcf9facff7ffc7f5fcfff', // j
  '4bded3ddj6jjafaddgj7dcjdjgj', // k
  '67fec5ehj5pj7gi7eplaaadkk7p', // l
  '85bkg4ghn6kifag76nhbf9inkhn', // m
  '68g878c5h9iedecacke76cdgqgk', // n
  'ccc9agdcmbjd984b9p6998bafil', // o
  '86hhd6hha8oh7hj68i5a7ajlifo', // p
  '8gddggdgdbgggbgdggagg1gbggg', // q
  '66gbb4ddl7qddad7eja99cegnbq', // r
  '3bk9i6ela7qedegaajg869hgqdq', // s
  '67kcg4hj94nqdfh9fq79bbngkan', // t
  'e989c9bckann795e8n676khnfnn', // u
  '96ffl2lgf5llgdl8gligffldlil', // v
  '65fgf6gf86kgck77fk78ffkffkk', // w
  '5ad7e6die7iifcic5iid5iiiici', // x
  '2edcfaffi9llbb9b7ig9cfgflff', // y
  '95hhd2chh6hhdhh9dhhhhdhdhdd', // z
];

const PIECE = /[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^A-Za-z\d]/g;
/** Words with digits in them, and versions. Each is priced as the one character that stands in for it. */
const NUMBERED_WORD =
  /(?<![a-z\d])(?:i18n|l10n|[ao]11y|k8s|n8n|w3c|m3u8|e2e|[bp]2[bcp]|2fa|[23]d|4o|s3|ec2|utf8|md5|sha256|x86|x64|win32|v\d)(?![a-z\d])|(?:S3|EC2|UTF8|MD5|V\d)(?![a-z\d])/g;
const STAND_IN = '#';
const LETTER_BITS = Math.log2(26);
const DIGIT_BITS = Math.log2(10);
/** What it costs to start a piece of each kind. Names are mostly made of words, and seldom of loose letters. */
const START_BITS = { word: 1.5, abbreviation: 9, furtherAbbreviation: 15, number: 7, separator: 3 };
/** An abbreviation pays this for each letter after its fourth, and a word for being in capitals among lower case. */
const UNUSUAL_BITS = 5;
/** What names seldom do: a separator at an end, beside another or in camel case, and lower case after a digit. */
const ODDITIES = [/^[_-]|[_-]$|[_-]{2}/g, /^(?=.*[_-]).*[a-z][A-Z]|^(?=.*_).*-/g, /[013-9][a-z]|(?<![a-z]{3})2[a-z]/g];
const ODDITY_BITS = 9;
/** Short words that APIs use far more often than their spelling suggests. */
const JARGON = new Set(
  `acl add ai all and api app arn auth aws box by cdn cpu css csv db dns doc faq for get gpu graph grpc html http https id ids
  if in io ip is job jobs js json jwk jwks jwt key keys kms log map max mfa my new no of oauth oidc on org os otp pdf put ql raw
  row rpc run saml sdk set sha sku sms sql ssh ssl sso svg sync tag tax tls to ui up uri url urls uuid vat view vm vpc vpn web
  xml zip`.split(/\s+/),
);
const JARGON_BITS = 9;

/** From which length on a text is an id if it costs this many bits more as words. A short name can look odd by chance. */
type Bar = readonly [length: number, bits: number];
interface Bars {
  readonly mixedCase: readonly Bar[];
  /** These two are higher, because `xml2json` and the words of other languages are spelled unlike English too. */
  readonly oneCase: readonly Bar[];
  readonly lettersOnly: readonly Bar[];
}
// biome-ignore format: one row for each kind of text
const BARS: Bars = {
  mixedCase: [[20, -3], [14, 1], [10, 2], [8, 5], [6, 10]],
  oneCase: [[20, 14], [14, 20], [10, 16], [8, 28]],
  lettersOnly: [[20, 30]],
};
/** What follows a prefix such as `cus_` is more often an id than a name. */
// biome-ignore format: one row for each kind of text
const BARS_AFTER_PREFIX: Bars = {
  mixedCase: [[14, -6], [10, 2], [8, 5]],
  oneCase: [[20, 8], [10, 16]],
  lettersOnly: [[20, 18]],
};
/** Camel case of long words that can be spoken is a name in any language: `wyszukajUzytkownika`. */
const LONG_WORDS = /^(?=[A-Z]?[a-z]{0,4}[aeiouy])[A-Z]?[a-z]{4,}(?:(?=[AEIOU]|.[a-z]{0,3}[aeiouy])[A-Z][a-z]{4,})+$/;

export function isSpelledAtRandom(text: string): boolean {
  if (!/^[\w-]{6,}$/.test(text) || LONG_WORDS.test(text)) return false;
  const body = /^(?:[a-z]{1,16}_){1,4}([A-Za-z\d]+)$/.exec(text)?.[1];
  return isOverBar(text, BARS) || (body !== undefined && isOverBar(body, BARS_AFTER_PREFIX));
}

/** The opposite question, for a text of letters and separators: whether words explain it better than chance does. */
export function isSpelledAsWords(text: string): boolean {
  return priceAsWords(text) < text.length * LETTER_BITS;
}

function isOverBar(text: string, { mixedCase, oneCase, lettersOnly }: Bars): boolean {
  const isMixedCase = /[a-z]/.test(text) && /[A-Z]/.test(text) && !/^[A-Z][a-z]+$/.test(text);
  const bars = isMixedCase ? mixedCase : /^[A-Za-z]+$/.test(text) ? lettersOnly : oneCase;
  const bar = bars.find(([length]) => text.length >= length)?.[1];
  const asRandom = text.length * Math.log2(isMixedCase || /[_-]/.test(text) ? 64 : 36);
  return bar !== undefined && priceAsWords(text) - asRandom > bar;
}

function priceAsWords(whole: string): number {
  const text = whole.replace(NUMBERED_WORD, STAND_IN);
  let bits = 0;
  for (const oddity of ODDITIES) bits += ODDITY_BITS * (text.match(oddity)?.length ?? 0);
  const hasLowerCase = /[a-z]/.test(text);
  let abbreviationStart = START_BITS.abbreviation;
  for (const piece of text.match(PIECE) ?? []) {
    if (piece === '-' || piece === '_') bits += START_BITS.separator;
    else if (/^\d/.test(piece)) bits += START_BITS.number + piece.length * DIGIT_BITS;
    else if (piece === STAND_IN || JARGON.has(piece.toLowerCase())) bits += JARGON_BITS;
    else {
      const asWord = priceAsWord(piece) + (hasLowerCase && /^[A-Z]{2}/.test(piece) ? UNUSUAL_BITS : 0);
      const asAbbreviation =
        abbreviationStart + piece.length * LETTER_BITS + UNUSUAL_BITS * Math.max(0, piece.length - 4);
      if (asAbbreviation < asWord) abbreviationStart = START_BITS.furtherAbbreviation;
      bits += Math.min(asWord, asAbbreviation);
    }
  }
  return bits;
}

function priceAsWord(letters: string): number {
  // The table would price `R` or `Es` as a common start with a common end.
  if (letters.length < 3) return Number.POSITIVE_INFINITY;
  let halfBits = 0;
  let previous = 0;
  for (let at = 0; at <= letters.length; at++) {
    const letter = at < letters.length ? letters.charCodeAt(at) & 31 : 0;
    halfBits += Number.parseInt(PAIR_COSTS[previous]?.charAt(letter) ?? '', 36);
    previous = letter;
  }
  return START_BITS.word + halfBits / 2;
}
