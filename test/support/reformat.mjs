// Lays a program out anew, as a careless formatter might. Only its line breaks, indentation and comments change.
import { parse } from '@babel/parser';

const COMMENTS = [
  '// 1) load it, 2) go up',
  '// the endpoint takes one id',
  '// retry: await sleep(5); break; }',
  '/* for (const hook of webhooks) { */',
  "/*\ntest('a', () => {\n*/",
];
/** A line break after these cannot change what the program means. */
const MAY_WRAP_AFTER = new Set(['(', '[', '{', ',', '=', '=>', '?', ':', '&&', '||', '+', 'await', 'of']);
const MAY_WRAP_BEFORE = new Set([')', ']', '}', '.', '?.']);

/** A small generator of numbers from 0 to 1, which gives the same ones for the same seed. */
function randomFrom(seed) {
  let state = (seed * 2_654_435_761) % 2 ** 32;
  return () => {
    state = (state * 1_664_525 + 1_013_904_223) % 2 ** 32;
    return state / 2 ** 32;
  };
}

function startsOfStatements(node, starts = new Set()) {
  if (/(?:Statement|Declaration|ObjectProperty|ObjectMethod)$/.test(node.type)) starts.add(node.start);
  for (const child of Object.values(node).flat()) if (child?.type) startsOfStatements(child, starts);
  return starts;
}

/** A statement or a member that began a line still does, since a log could not tell two on one line apart. */
export function reformat(source, seed, plugins = []) {
  const random = randomFrom(seed);
  const options = { sourceType: 'module', allowReturnOutsideFunction: true, tokens: true, plugins };
  const { program, tokens } = parse(source, options);
  const statements = startsOfStatements(program);
  const wrapShare = [0, 0.15, 0.5, 1][seed % 4];
  const newLine = () => {
    const comment = random() < 0.3 ? ` ${COMMENTS[Math.floor(random() * COMMENTS.length)]}` : '';
    return `${comment}\n${' '.repeat(Math.floor(random() * 9))}`;
  };
  let [text, previous, end] = ['', '', 0];
  for (const token of tokens.filter(({ type }) => typeof type !== 'string')) {
    const word = source.slice(token.start, token.end);
    const gap = source.slice(end, token.start);
    const isInTemplate = token.type.label === 'template' || word === '`' || word === '${';
    const mayWrap = !isInTemplate && previous !== '' && (MAY_WRAP_AFTER.has(previous) || MAY_WRAP_BEFORE.has(word));
    const wraps = (statements.has(token.start) && gap.includes('\n')) || (mayWrap && random() < wrapShare);
    text += (wraps ? newLine() : gap && ' ') + word;
    [previous, end] = [token.type.label === 'template' ? '' : word, token.end];
  }
  return text;
}
