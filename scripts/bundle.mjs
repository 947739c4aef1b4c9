/**
 * Bundles `src` into `dist/cli`. A thread then loads a few files and not hundreds, which halves the time to start.
 * The output is flat, so that a thread's entry is beside whichever chunk starts it.
 */
import { copyFileSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { bundleConsole } from './bundle-console.mjs';
import { compileKernel } from './compile-kernel.mjs';

const ROOT = fileURLToPath(new URL('..', import.meta.url));

/** A thread is started from `new URL('./name-thread.js', import.meta.url)`. */
function threadEntries(source) {
  const files = readdirSync(source, { recursive: true }).filter((name) => /(?<!\.test)\.ts$/.test(name));
  return files.flatMap((name) =>
    [...readFileSync(join(source, name), 'utf8').matchAll(/new URL\('(\.[^']+-thread)\.js'/g)].map(([, entry]) =>
      join(source, dirname(name), `${entry}.ts`),
    ),
  );
}

/** @param {string} packageDir gets the folder `dist` */
export async function bundle(packageDir) {
  const source = join(ROOT, 'src');
  const outdir = join(packageDir, 'dist/cli');
  rmSync(join(packageDir, 'dist'), { recursive: true, force: true });
  await bundleConsole(join(packageDir, 'dist/console'));
  await build({
    entryPoints: [join(source, 'cli/main.ts'), join(source, 'library/library.ts'), ...threadEntries(source)],
    entryNames: '[name]',
    outdir,
    bundle: true,
    splitting: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    target: 'node20',
    logLevel: 'error',
  });
  copyFileSync(await compileKernel(), join(outdir, 'segment-kernel.wasm'));
  copyFileSync(join(source, 'library/public-api.d.ts'), join(outdir, 'library.d.ts'));
}

if (process.argv[1] === fileURLToPath(import.meta.url)) await bundle(process.argv[2] ?? ROOT);
