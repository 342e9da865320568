// The one way in for logs and traces: finds each file's format, lays the user's mapping over it, and streams the requests.
import { stat } from 'node:fs/promises';
import { InputError } from '../../../core/errors.ts';
import type { Operation } from '../../../core/scenario.ts';
import { listOf } from '../../base/text.ts';
import { mapValues } from '../../base/tree.ts';
import type { FileQuery, Format, Use } from '../formats/format.ts';
import { Meanings } from '../formats/meanings.ts';
import { formatsNamed, recognise } from '../formats/recognise.ts';
import { Omissions } from '../tables/omissions.ts';
import { type InputTable, type RowReader, readTable } from '../tables/table.ts';
import { type ColumnUnit, unitNamed } from '../tables/units.ts';
import { Doubts, type FileWatch } from './doubts.ts';
import { AS_KEYS, type Condition, type Mapping, parseCondition, type Spelling } from './mapping.ts';
import { filtersOf, judgeRows, type RowTally } from './row-judge.ts';
import { describeSource, noSuchColumn, type RequestSource, sourceOf, usesUnit } from './source.ts';

/** Takes one file's requests, and says of each whether it was kept. `op` is null where the row does not say. */
export type RequestSink = (fields: string[], op: Operation | null, count: number) => boolean;

export interface Reader {
  use: Use;
  spelling: Spelling;
  open(source: RequestSource, omissions: Omissions): RequestSink;
}

export interface RequestsRead {
  format: string;
  failed: number;
  omissions: Omissions;
  /** Sentences on the columns and unit that were taken. */
  taken: string[];
  /** Sentences on what was skipped around the tables. */
  notes: string[];
  /** Sentences on what was not understood, and could change the meaning. */
  warnings: string[];
  /** The user gave a unit, and it applied to no value. */
  isUnitIdle: boolean;
}

const PACKED_ENDINGS = ['.gz', '.zst'];

async function refuseRepeats(paths: string[]): Promise<void> {
  const seen = new Map<string, string>();
  for (const path of paths) {
    // Reading the file reports what is wrong with it.
    const file = await stat(path, { bigint: true }).catch(() => null);
    const identity = file?.ino ? `${file.dev}/${file.ino}` : path;
    const earlier = seen.get(identity);
    if (earlier) throw new InputError(`${earlier} and ${path} are one file, whose requests would count twice.`);
    const unpacked = paths.find((other) => PACKED_ENDINGS.some((ending) => other + ending === path));
    if (unpacked)
      throw new InputError(
        `By its name ${path} is ${unpacked} packed, whose requests would count twice. Give one of them.`,
      );
    seen.set(identity, path);
  }
}

function queryOf(
  paths: string[],
  { format, columns = {}, values = {} }: Mapping,
  { use, spelling }: Reader,
): FileQuery {
  return {
    use,
    paths,
    isNamed: format !== undefined,
    isExperiment: spelling === AS_KEYS,
    named: mapValues(columns as Required<typeof columns>, (names) => [names].flat().filter((name) => name !== 'none')),
    meanings: new Meanings([values]),
    toName: spelling.column,
  };
}

/** Reads files of one format, one after another, and keeps the account of them all. */
class FileSeries {
  private readonly formats: Format[];
  private readonly givenUnit: ColumnUnit | null;
  private readonly conditions: Condition[];
  private readonly query: FileQuery;
  private readonly doubts: Doubts;
  private readonly tally: RowTally = {
    omissions: new Omissions(),
    failed: 0,
    succeeded: 0,
    warnings: new Set(),
    effective: new Set(),
  };
  private readonly pathsByColumns = new Map<string, string[]>();
  private readonly notes: string[] = [];
  /** For each JSON path that the user named, the complaint of each file that never had it. */
  private readonly absences: Map<string, string[]>;
  private format: Format | undefined;
  private isUnitUsed = false;

  constructor(
    private readonly paths: string[],
    private readonly mapping: Mapping,
    private readonly reader: Reader,
  ) {
    this.formats = formatsNamed(reader.use, mapping.format);
    this.givenUnit = mapping.unit === undefined ? null : unitNamed(mapping.unit);
    this.conditions = (mapping.where ?? []).map(parseCondition);
    this.query = queryOf(paths, mapping, reader);
    this.doubts = new Doubts(reader.spelling);
    const named = [...Object.values(this.query.named).flat(), ...this.conditions.map(({ column }) => column)];
    this.absences = new Map(named.map((name) => [name, []]));
  }

  async read(path: string): Promise<void> {
    let close = (): void => {};
    const skipped = await readTable(path, (lines) => {
      const [format, layout] = recognise(lines, this.formats, this.query);
      this.format ??= format;
      if (format !== this.format) {
        const kinds = `another kind (${format.name}) than ${this.paths[0]} (${this.format.name})`;
        throw new InputError(`this file is of ${kinds}. Give files of one kind.`);
      }
      const open = (table: InputTable): RowReader => {
        const source = sourceOf(table, format, this.query, this.givenUnit);
        const filters = filtersOf(source, this.conditions);
        const watch = this.doubts.open(source, filters);
        const sink = this.reader.open(source, this.tally.omissions);
        close = () => this.close(source, watch);
        return judgeRows(source, filters, this.reader.spelling, this.tally, (fields, op, count) => {
          if (sink(fields, op, count)) watch.observe(fields);
        });
      };
      return { layout, open };
    });
    close();
    this.notes.push(...skipped.map((note) => (this.paths.length > 1 ? `${path}: ${note}` : note)));
  }

  private close(source: RequestSource, watch: FileWatch): void {
    const { table, recipe } = source;
    for (const warning of watch.warnings()) this.tally.warnings.add(warning);
    if (!this.givenUnit && recipe.unitWarning) this.tally.warnings.add(recipe.unitWarning);
    for (const name of table.json?.awaited ?? []) this.absences.get(name)?.push(noSuchColumn(table, name).message);
    this.isUnitUsed ||= usesUnit(source);
    const columns = describeSource(source);
    this.pathsByColumns.set(columns, [...(this.pathsByColumns.get(columns) ?? []), table.path]);
  }

  refuseIdleMapping(): void {
    const { spelling } = this.reader;
    const files = listOf(this.paths);
    const absent = [...this.absences.values()].find((complaints) => complaints.length === this.paths.length);
    if (absent) throw new InputError(`In ${files} ${absent[0]}`);
    const idle = this.conditions.find((condition) => condition.excludes && !this.tally.effective.has(condition));
    if (idle)
      throw new InputError(`${spelling.where(idle.text)} leaves no row of ${files} out. Correct it or remove it.`);
    if (Object.keys(this.mapping.values ?? {}).length > 0 && this.query.meanings.used.size === 0) {
      const advice = `Name their column, as in ${spelling.column('op', 'NAME')}, or remove them.`;
      throw new InputError(`No operation or outcome in ${files} is among the given values. ${advice}`);
    }
  }

  reading(): RequestsRead {
    const { failed, succeeded, omissions, warnings } = this.tally;
    if (this.format?.isGeneral && failed > succeeded) {
      const advice = `If they did not, say which outcome is a success, as in ${this.reader.spelling.values(['ok', '0'])}.`;
      warnings.add(`Most requests were taken to have failed. ${advice}`);
    }
    const format = this.format?.name ?? '';
    const kind = `${/^(s3|[aeiou]|msr|nginx)/.test(format) ? 'an' : 'a'} ${format} ${this.reader.use}`;
    return {
      format,
      failed,
      omissions,
      taken: [...this.pathsByColumns].map(([columns, paths]) => `Read ${listOf(paths)} as ${kind}: ${columns}.`),
      notes: this.notes,
      warnings: [...warnings, ...this.doubts.warnings()],
      isUnitIdle: this.givenUnit !== null && !this.isUnitUsed,
    };
  }
}

/** A part of the mapping that changes nothing is an error. */
export async function readRequests(paths: string[], mapping: Mapping, reader: Reader): Promise<RequestsRead> {
  const series = new FileSeries(paths, mapping, reader);
  await refuseRepeats(paths);
  for (const path of paths) await series.read(path);
  series.refuseIdleMapping();
  return series.reading();
}
