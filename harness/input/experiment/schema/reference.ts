// The two references that are generated from the schema.
import * as z from 'zod/mini';
import { pointSchema } from './experiment.ts';
import { expectations } from './fields.ts';
import { keysOf, unwrapped } from './keys.ts';

type Schema = z.core.$ZodType;

/** Maps within a section that have a row in its table. */
const NESTED_ROWS = ['sizes', 'range', 'service', 'setup', 'stalls', 'recovery', 'columns', 'values'];
const TABLE = /(?<=<!-- keys:start -->\n).*(?=<!-- keys:end -->)/s;

export function jsonSchemaText(): string {
  const { $schema, properties, ...rest } = z.toJSONSchema(pointSchema, {
    io: 'input',
    target: 'draft-7',
    override({ jsonSchema }): void {
      delete jsonSchema.fallback;
      // A sweep may give any required key, and a JSON Schema cannot see that.
      delete jsonSchema.required;
    },
  });
  const grid = { type: 'object', description: 'Dotted keys, each with a list of values or one value.' };
  const sweep = {
    description: 'Every combination of the values of a map, or the points of a list of maps, one after another.',
    anyOf: [grid, { type: 'array', items: grid }],
  };
  const all = { $schema: { type: 'string' }, ...properties, sweep };
  return `${JSON.stringify({ $schema, title: 'kofn experiment', ...rest, properties: all }, null, 2)}\n`;
}

function rowOf(key: string, schema: Schema): string {
  const { description, fallback = '' } = z.globalRegistry.get(schema) ?? {};
  const isDefaulted = schema instanceof z.ZodMiniPrefault;
  const isOptional = schema instanceof z.ZodMiniOptional;
  const expected = expectations.get(isDefaulted || isOptional ? schema.def.innerType : schema)?.expected ?? 'a map';
  const value = expected.replace(
    /^a (?:whole number of )?(time|rate|bytes|bandwidth) with its unit.*|(?<=or )a (time|bandwidth) with .*/,
    (_, kind, afterWord) => (kind === 'bytes' ? 'a size' : `a ${kind ?? afterWord}`),
  );
  const byDefault = isDefaulted ? `\`${schema.def.defaultValue}\`` : isOptional ? fallback : 'required';
  return `| \`${key}\` | ${[value, byDefault, description].join(' | ').replaceAll('*', '\\*')} |`;
}

/** The keys of a section, or of the items of a list. */
function partsOf(schema: Schema): [string, Schema][] {
  const inner = unwrapped(schema);
  return [...keysOf(inner instanceof z.ZodMiniArray ? inner.def.element : inner)];
}

function tableOf(title: string, schema: Schema, introduction: string): string {
  const rows = partsOf(schema)
    .filter(([key, child]) => NESTED_ROWS.includes(key) || partsOf(child).length === 0)
    .map(([key, child]) => rowOf(key, child));
  const header = ['| Key | Value | Default | Meaning |', '| --- | --- | --- | --- |'];
  return `\n### ${title}\n\n${introduction}\n\n${[...header, ...rows].join('\n')}\n`;
}

function keyTables(): string {
  const sections = partsOf(pointSchema).filter(([, schema]) => partsOf(schema).length > 0);
  const nested = new Map(
    sections.flatMap(([, schema]) => partsOf(schema)).filter(([, schema]) => partsOf(schema).length > 0),
  );
  const introductionOf = (schema: Schema): string => z.globalRegistry.get(schema)?.description ?? '';
  return [
    tableOf('Top level', pointSchema, 'Beside the sections below and `sweep`:'),
    ...sections.map(([key, schema]) => tableOf(key, schema, introductionOf(schema))),
    tableOf(
      'sizes',
      nested.get('sizes') as Schema,
      'The keys of each of `storage.sizes`. [Workloads](workloads.md) explains them.',
    ),
    tableOf('range', nested.get('range') as Schema, 'The keys of `reads.range`.'),
    tableOf('stalls', nested.get('stalls') as Schema, 'The keys of `cluster.stalls`.'),
    tableOf(
      'recovery',
      nested.get('recovery') as Schema,
      'The keys of `cluster.recovery`. [Rebuilds](rebuilds.md) explains them.',
    ),
    tableOf('service', nested.get('service') as Schema, 'The keys of `reads.service` and `writes.service`.'),
    '\n',
  ].join('');
}

/** The manual page with its key tables written anew. */
export function withKeyTable(page: string): string {
  if (!TABLE.test(page)) throw new Error('The page has lost its keys:start and keys:end comments.');
  return page.replace(TABLE, keyTables);
}
