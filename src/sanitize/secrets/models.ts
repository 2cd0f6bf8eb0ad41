// The names of AI models. They are full of digits, as ids are, but each is a different thing to call.
import { holdsPersonalData } from '../personal/index';

const FAMILY =
  /(?:^|[.-])(?:(?:chat)?gpt|o[134]-|claude|gemini|gemma|(?:code|tiny)?llama|mi[sx]tral|codestral|qwen|deepseek|phi-|grok|command-[ar]|titan|nova-(?:pro|lite|micro)|jamba|whisper|dall-e|imagen|veo-|flux|sdxl|stable-diffusion|embedding|davinci|babbage|bison|(?:distil|ro)?berta?-|minilm|bge-)/i;
/** Words, and what stands between them in a model's name: `3`, `4o`, `8x7b`, `A22B`, `qwen2`, `MiniLM`, `20241022`. */
const PART =
  /^(?:[A-Z]?[a-z]{1,16}(?:[A-Z][a-z]{2,12}){0,2}[A-Z]{0,3}\d{0,2}|[A-Z]{1,6}\d{0,2}|[A-Za-z]?\d{1,4}(?:x\d{1,2})?[A-Za-z]?|20\d{6}|\d{1,2}bit)$/;
/** The model may follow its publisher's name, as in `/models/google/flan-t5-xxl`. */
const AFTER_MODELS = /\/(?:[a-z-]*models?|engines)(?:\/[a-z@][a-z-]*\d{0,2})?\/$/i;
/** A version or a size, which `claude-martin-1987` lacks: `-3.1`, `-v1`, `-002`, `-4o` or `-70b`. */
const VERSION_OR_SIZE = /\d[.-]\d(?!\d\d)|-v\d|gpt-\d|-0\d\d|\d[bo](?![a-z])/i;
const LONGEST_NAME = 100;
const LONGEST_CONTEXT = 120;

/** `before` is the path up to the segment, with its last slash. */
export function isModelName(segment: string, before: string): boolean {
  if (segment.length > LONGEST_NAME || !segment.includes('-')) return false;
  const isAfterModels = AFTER_MODELS.test(before.slice(-LONGEST_CONTEXT));
  const isOfFamily = FAMILY.test(segment);
  if (!(isAfterModels || isOfFamily) || !/^[A-Za-z].*\d/.test(segment)) return false;
  const parts = segment.split(/[-_.:@]|%3A|%40/i);
  if (!parts.every((part) => PART.test(part)) || holdsPersonalData(segment.replace(/-(?=\d{3}\D)/, ' '))) return false;
  if (isOfFamily) return isAfterModels || before.endsWith('/deployments/') || VERSION_OR_SIZE.test(segment);
  // `/models/model-1234` is an id, and so is a nanoid whose parts happen to be short.
  return (
    !/^[A-Za-z]+-\d{2,}(?::\w+)?$/.test(segment) &&
    parts.some((part) => /^(?:[A-Z]?[a-z]{3,}|[A-Z]{4,})\d?$/.test(part))
  );
}
