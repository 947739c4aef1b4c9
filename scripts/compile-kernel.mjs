/** Compiles the segment kernel from AssemblyScript. The result lies beside its loader, so unbuilt sources run too. */
import { readdirSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const SCRIPT = fileURLToPath(import.meta.url);
const SOURCE = fileURLToPath(new URL('../src/storage/segment/kernel', import.meta.url));
const OUTPUT = join(SOURCE, '../segment-kernel.wasm');

const FLAGS = [
  ['--optimizeLevel', '3'],
  ['--shrinkLevel', '0'],
  ['--runtime', 'stub'],
  ['--enable', 'simd,threads'],
  // The loader says why the memory is shared, and sets its real bounds.
  ['--importMemory', '--sharedMemory', '--noExportMemory'],
  ['--initialMemory', '1'],
  ['--maximumMemory', '32768'],
  ['--noAssert'],
].flat();

const modifiedMs = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Returns the path of the module. It compiles only if a source is newer. */
export async function compileKernel() {
  const sources = [SCRIPT, ...readdirSync(SOURCE).map((name) => join(SOURCE, name))];
  if (sources.every((path) => modifiedMs(path) < modifiedMs(OUTPUT))) return OUTPUT;
  const { default: asc } = await import('assemblyscript/asc');
  // Another build may be reading the module.
  const unfinished = `${OUTPUT}.${process.pid}.wasm`;
  const { error, stderr } = await asc.main(['index.ts', '--baseDir', SOURCE, '--outFile', unfinished, ...FLAGS]);
  if (error) throw new Error(`The segment kernel does not compile:\n${stderr}`);
  renameSync(unfinished, OUTPUT);
  return OUTPUT;
}
