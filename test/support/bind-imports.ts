import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const NAMED_IMPORT = /^import \{([^}]+)\} from (["'].+["']);$/gm;

/**
 * A Vite plugin. Vitest turns each use of an import into a call of a getter, which V8 cannot inline, and the simulator
 * takes a third longer. This reads each import once, into a constant. That is sound as the linter forbids loops of
 * imports. `vi.mock` still works, but `vi.spyOn(module, name)` does not reach core/ and harness/.
 */
export const bindImports = {
  name: 'bind-imports',
  transform(source, id) {
    if (!/^(core|harness)[\\/].*\.ts$/.test(relative(ROOT, id))) return null;
    const code = source.replace(NAMED_IMPORT, (_, list, from) => {
      const names = list.split(',').map((each) => each.trim().split(' as '));
      const imported = names.map(([name, local = name]) => `${name} as imported$${local}`);
      const bound = names.map(([name, local = name]) => `${local} = imported$${local}`);
      return `import { ${imported} } from ${from}; const ${bound};`;
    });
    // Types are stripped by now, which puts each import on one line. No line moves, so the source map still holds.
    return { code, map: null };
  },
};
