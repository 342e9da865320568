import { readFile, realpath } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { InputError, messageOf } from '../../../core/errors.ts';
import type { StoreKind } from '../../../core/scenario.ts';
import { ensureFolder } from '../../../services/folders.ts';
import type { Registrar } from '../../../services/gateway/identity.ts';
import type { Identity, LayoutKeys } from '../../../services/label.ts';
import { hasCode, replaceFile } from '../../../services/stores/durable-files.ts';
import { lockFolder } from '../../base/folder-lock.ts';

const MANIFEST = 'cluster.json';
const MANIFEST_FORMAT = 1;

/** The first release wrote no `cluster` or `store`. */
interface Manifest {
  formatVersion: number;
  layout: LayoutKeys;
  cluster?: string;
  store?: StoreKind;
}

/** The folder of a `kofn up`. It says which cluster is its own, which matters most when the pieces are in Redis. */
export class DataFolder implements Registrar {
  readonly layout: LayoutKeys | undefined;

  /** Takes the folder for this process, until `unlock`. */
  static async claim(folder: string, store: StoreKind): Promise<DataFolder> {
    await ensureFolder(folder).catch((error) => {
      throw new InputError(`Cannot use ${folder} for data: ${messageOf(error)}`);
    });
    const unlock = await lockFolder(folder, 'another `kofn up`');
    try {
      const home = store === 'redis' ? `${hostname()}:${await realpath(folder)}` : undefined;
      return new DataFolder(folder, home, store, await readManifest(join(folder, MANIFEST)), unlock);
    } catch (error) {
      unlock();
      throw error;
    }
  }

  private constructor(
    readonly name: string,
    readonly home: string | undefined,
    private readonly store: StoreKind,
    private manifest: Manifest | undefined,
    readonly unlock: () => void,
  ) {
    this.layout = manifest?.layout;
  }

  vet(found: Identity | null): void {
    const { name, home, manifest } = this;
    if (found === null) {
      if (manifest?.cluster === undefined) return;
      const remedy =
        manifest.store === this.store
          ? `Bring back ${this.store === 'redis' ? 'that Redis, or its data' : 'the folders of its nodes'}`
          : `Open it with --set cluster.store=${manifest.store}`;
      throw new InputError(
        `${name} is the folder of a cluster on the ${manifest.store} store, but no node holds anything of it. ${remedy}, or remove ${join(name, MANIFEST)} to begin a new one.`,
      );
    }
    if (home === undefined || found.home === home || found.cluster === manifest?.cluster) return;
    if (found.home === undefined && (manifest?.cluster === undefined || found.cluster === null)) return;
    throw new InputError(
      `This Redis holds the objects of ${found.home === undefined ? 'another cluster' : `the data folder ${found.home}`}, not those of ${name}. Give each cluster a database of its own, as in --redis redis://HOST:PORT/1, or leave out --data to open these.`,
    );
  }

  async record({ layout, cluster }: Identity): Promise<void> {
    const manifest = { formatVersion: MANIFEST_FORMAT, layout, cluster: cluster ?? undefined, store: this.store };
    if (JSON.stringify(manifest) === JSON.stringify(this.manifest)) return;
    const path = join(this.name, MANIFEST);
    await replaceFile(path, [Buffer.from(`${JSON.stringify(manifest, null, 2)}\n`)]).catch((error) => {
      throw new InputError(`Cannot write ${path}: ${messageOf(error)}`);
    });
    this.manifest = manifest;
  }
}

async function readManifest(path: string): Promise<Manifest | undefined> {
  let stored: Manifest | null;
  try {
    stored = JSON.parse(await readFile(path, 'utf8'));
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return undefined;
    throw new InputError(
      `Cannot read ${path}: ${messageOf(error)}. If it is damaged, remove it: the nodes know the layout.`,
    );
  }
  if (stored?.formatVersion === MANIFEST_FORMAT && stored.layout) return stored;
  throw new InputError(
    `${path} is not of format ${MANIFEST_FORMAT}. Use the kofn that wrote it, or another --data folder.`,
  );
}
