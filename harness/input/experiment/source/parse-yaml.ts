import {
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  parseDocument,
  type YAMLError,
  type YAMLMap,
} from 'yaml';
import { LIMITS } from '../../../../core/limits.ts';
import { NOT_UTF8 } from '../../../base/mismatch.ts';
import { excerpt } from '../../../base/text.ts';
import { isMap as isTree, type Path } from '../../../base/tree.ts';
import { type Origin, type Problem, refusal } from '../problems.ts';

const MAX_DEPTH = 16;
const TOO_DEEP = `nested more than ${MAX_DEPTH} levels deep, which no experiment needs.`;
/** As many as the largest file can spell out without aliases. */
const MAX_VALUES = LIMITS.experimentFileBytes / 2;
const MAX_KEYS = 200;
const RESERVED_KEYS = new Set(['__proto__', 'constructor', 'prototype']);

/** Names the place of a line in the text. */
export type Placer = (line: number) => string;

/** These keys hold free text: `name: 1.10` is not the number 1.1. */
export function isTextKey(path: Path): boolean {
  const key = /^\d+$/.test(path.at(-1) ?? '') ? path.slice(0, -1) : path;
  return ['name', 'file', 'existing'].includes(key.at(-1) ?? '') || key.at(-2) === 'values';
}

const SYNTAX_MESSAGES: Partial<Record<YAMLError['code'], string>> = {
  TAB_AS_INDENT: 'this line is indented with a tab, which YAML forbids. Indent with spaces.',
  MULTIPLE_DOCS: 'a second document starts here. A file holds one experiment: use a sweep for several settings.',
  RESOURCE_EXHAUSTION: TOO_DEEP,
  BLOCK_AS_IMPLICIT_KEY: 'a key follows a value. Check the indentation here, and quote text that holds ": ".',
  MULTILINE_IMPLICIT_KEY: 'expected "key: value". Check the indentation, and the colon and the space after it.',
};

/** What a line shows more plainly than the parser's error does. */
const LINE_MESSAGES: [RegExp, string][] = [
  [/^\s*```/, 'this line is a Markdown fence. Remove it.'],
  [/^\s*\/[/*]/, 'this kind of comment is neither YAML nor JSON. Start a comment with #.'],
  [/\uFFFD/, NOT_UTF8],
];

function syntaxMessage(error: YAMLError, line: string): string {
  return (
    LINE_MESSAGES.find(([pattern]) => pattern.test(line))?.[1] ??
    SYNTAX_MESSAGES[error.code] ??
    `not valid YAML or JSON: ${excerpt(error.message, 200)}.`
  );
}

/** Text pasted from a web page has no-break spaces where YAML needs plain ones. */
function withPlainSpacing(text: string): string {
  return text.replace(/\r\n?/g, '\n').replace(/^[- \u00a0]+|:\u00a0/gm, (spacing) => spacing.replaceAll('\u00a0', ' '));
}

/** The parser's time and memory grow with nesting, so runaway brackets are caught before it starts. */
function checkBrackets(text: string, place: Placer): void {
  let depth = 0;
  let line = 1;
  for (const token of new Lexer().lex(text)) {
    if (token === '[' || token === '{') depth++;
    else if (token === ']' || token === '}') depth = Math.max(0, depth - 1);
    else if (token.includes('\n')) line += token.split('\n').length - 1;
    if (depth > MAX_DEPTH) throw refusal([{ place: place(line), message: TOO_DEEP }]);
  }
}

/** Turns syntax into values, noting each key's line. The library's own check for repeated keys takes quadratic time. */
class YamlReader {
  readonly lines = new Map<string, number>();
  readonly problems: Problem[] = [];
  private aliases = 0;

  constructor(
    private readonly document: Document,
    private readonly lineAt: (offset: number) => number,
    private readonly place: Placer,
  ) {}

  read(node: unknown, path: Path): unknown {
    if (path.length > MAX_DEPTH) throw refusal([this.problemAt(node, [], TOO_DEEP)]);
    if (isMap(node)) return this.readMap(node, path);
    if (isSeq(node)) return node.items.map((item, i) => this.readAt(item, item, [...path, String(i)]));
    if (isScalar(node)) return typeof node.value === 'number' && isTextKey(path) ? node.source : node.value;
    if (!isAlias(node)) return null;
    if (++this.aliases > LIMITS.yamlAliases) {
      throw refusal([this.problemAt(node, [], `aliases are used more than ${LIMITS.yamlAliases} times.`)]);
    }
    const target = node.resolve(this.document);
    if (!target) this.problems.push(this.problemAt(node, path, `no &${excerpt(node.source)} comes before this alias.`));
    return this.read(target, path);
  }

  private readMap(map: YAMLMap, path: Path): unknown {
    const entries = new Map<string, unknown>();
    let merged: unknown[] = [];
    for (const pair of map.items) {
      const key = isScalar(pair.key) ? String(pair.key.value).trim() : '?';
      const keyPath = [...path, key];
      if (entries.has(key)) {
        const message = `given twice, first on line ${this.lines.get(keyPath.join('.'))}. Keep one.`;
        this.problems.push(this.problemAt(pair.key, keyPath, message));
      } else entries.set(key, this.readAt(pair.key, pair.value, keyPath));
    }
    if ([entries.get('<<')].flat().every(isTree)) {
      merged = [entries.get('<<')].flat().reverse();
      entries.delete('<<');
    }
    return Object.fromEntries([...merged.filter(isTree).flatMap(Object.entries), ...entries]);
  }

  private readAt(label: unknown, node: unknown, path: Path): unknown {
    this.lines.set(path.join('.'), this.lineOf(label));
    if (this.lines.size > LIMITS.experimentFileBytes / 2) {
      throw refusal([this.problemAt(label, [], 'aliases make the experiment too large.')]);
    }
    return this.read(node, path);
  }

  private lineOf(node: unknown): number {
    return this.lineAt((isNode(node) && node.range?.[0]) || 0);
  }

  private problemAt(node: unknown, path: Path, message: string): Problem {
    return { place: this.place(this.lineOf(node)), key: path.join('.'), message };
  }
}

/** Reads YAML, and so JSON. `placeOf` gives the line of a path, or of the nearest section that holds it. */
export function parseYaml(
  typed: string,
  place: Placer,
  from: Omit<Origin, 'placeOf'>,
): { value: unknown; origin: Origin } {
  const text = withPlainSpacing(typed);
  checkBrackets(text, place);
  const lineCounter = new LineCounter();
  const options = { lineCounter, schema: 'core', uniqueKeys: false, prettyErrors: false, resolveKnownTags: false };
  const document = parseDocument(text, { ...options, merge: false });
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
  // Later syntax errors mostly follow from the first, and a tab is the likeliest cause of all.
  const error = document.errors.find(({ code }) => code === 'TAB_AS_INDENT') ?? document.errors[0];
  if (error) {
    const line = lineAt(error.pos[0]);
    throw refusal([{ place: place(line), message: syntaxMessage(error, text.split('\n')[line - 1] ?? '') }]);
  }
  const reader = new YamlReader(document, lineAt, place);
  const value = reader.read(document.contents, []);
  if (reader.problems.length > 0) throw refusal(reader.problems);
  const lineOf = (path: Path): number =>
    path.length === 0 ? 1 : (reader.lines.get(path.join('.')) ?? lineOf(path.slice(0, -1)));
  const origin = { ...from, placeOf: (path: Path): string => place(lineOf(path)) };
  return { value: plainCopy(value, origin), origin };
}

/** A copy of bounded depth and size, with every shared part spelled out and no key that objects give a meaning. */
export function plainCopy(root: unknown, origin: Origin): unknown {
  let values = 0;
  const copy = (value: unknown, path: Path): unknown => {
    const refuse = (message: string): never => {
      throw refusal([{ place: origin.placeOf(path), key: path.join('.'), message }]);
    };
    if (path.length > MAX_DEPTH) refuse(TOO_DEEP);
    if (++values > MAX_VALUES) refuse(`the experiment holds more than ${MAX_VALUES} values.`);
    if (RESERVED_KEYS.has(path.at(-1) ?? '')) refuse('unknown key.');
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return Array.from(value, (item, i) => copy(item, [...path, String(i)]));
    if (Object.keys(value).length > MAX_KEYS)
      refuse(`more than ${MAX_KEYS} keys in one map, which no experiment needs.`);
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copy(item, [...path, key])]));
  };
  return copy(root, []);
}
