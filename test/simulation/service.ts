import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { AnalyticsClient } from '../support/analytics-client.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const ERROR_LOG_LINE = /"level":(50|60|"error"|"fatal")|^[^{]/;

/** `shadowset serve` in a process that can be killed. It runs from a compiled copy, which starts much sooner. */
export class Service {
  killCount = 0;
  /** What it logged as errors, and any end that was not asked for. Recovery would otherwise hide such faults. */
  readonly faults: string[] = [];
  private readonly folder = mkdtempSync(join(tmpdir(), 'shadowset-simulation-'));
  private child: ChildProcess | undefined;
  private client: Promise<AnalyticsClient>;
  private readonly cleanUp = (): void => {
    this.child?.kill('SIGKILL');
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 });
  };

  constructor() {
    process.once('exit', this.cleanUp);
    execFileSync(process.execPath, [join(ROOT, 'scripts/bundle.mjs'), this.folder], { stdio: 'inherit' });
    copyFileSync(join(ROOT, 'package.json'), join(this.folder, 'package.json'));
    symlinkSync(join(ROOT, 'node_modules'), join(this.folder, 'node_modules'));
    this.client = this.start();
  }

  /** Sends `request` again if a kill interrupts it, so it must be one that can be repeated. */
  async ask<T>(request: (client: AnalyticsClient) => Promise<T>): Promise<T> {
    for (;;) {
      const { client } = this;
      try {
        return await request(await client);
      } catch (error) {
        const isSocketError = typeof (error as { code?: unknown }).code === 'string';
        if (client === this.client || !isSocketError) throw error;
      }
    }
  }

  /** Resolves when the next process is ready. */
  async killAndRestart(): Promise<void> {
    this.killCount++;
    this.client = this.kill().then(() => this.start());
    await this.client;
  }

  async close(): Promise<void> {
    await this.kill();
    process.off('exit', this.cleanUp);
    this.cleanUp();
  }

  private async kill(): Promise<void> {
    if (this.child?.kill('SIGKILL')) await once(this.child, 'exit');
  }

  private start(): Promise<AnalyticsClient> {
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('SHADOWSET_')));
    const args = ['dist/cli/main.js', 'serve', '--port', '0', '--data-dir', 'data'];
    const child = spawn(process.execPath, args, { cwd: this.folder, env, stdio: ['ignore', 'pipe', 'pipe'] });
    this.child = child;
    createInterface(child.stderr).on('line', (line) => {
      if (ERROR_LOG_LINE.test(line) && !child.killed) this.faults.push(line);
    });
    return new Promise((resolve, reject) => {
      createInterface(child.stdout).on('line', (line) => {
        const url = /listening on (\S+)/.exec(line)?.[1];
        if (url) resolve(new AnalyticsClient(new URL(url)));
      });
      child.once('close', (code, signal) => {
        if (!child.killed) this.faults.push(`The service ended by itself: ${signal ?? code}`);
        reject(new Error(`The service did not start:\n${this.faults.join('\n')}`));
      });
    });
  }
}
