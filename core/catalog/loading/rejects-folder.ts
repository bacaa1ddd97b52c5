import { closeSync, mkdirSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { FormatName } from '../../marc/read/format.js';
import { fileError } from './files.js';
import type { Reject } from './load.js';

const extensions: Record<FormatName, string> = { marc: 'mrc', marcxml: 'xml', json: 'jsonl', mrk: 'mrk' };

const endings: Record<FormatName, string> = { marc: '', marcxml: '\n', json: '\n', mrk: '\n\n' };

/** Keeps one load's rejected records as they came, in a file for each format, with a table of why. */
export class RejectsFolder {
  readonly #stem: string;
  readonly #directory: string;
  readonly #files = new Map<string, number>();

  constructor(directory: string, database: string) {
    const time = new Date().toISOString().replace(/[-:]|\..*/g, '');
    this.#directory = directory;
    this.#stem = join(directory, `${database}-${time}-${process.pid}`);
  }

  get paths(): string[] {
    return [...this.#files.keys()];
  }

  save({ source, position, offset, reason, bytes, format }: Reject): void {
    if (this.#files.size === 0) this.#append('tsv', 'source\trecord\toffset\tbytes\treason\n');
    const cells = [source, position, offset, bytes.length, reason];
    this.#append('tsv', `${cells.map((cell) => String(cell).replace(/\p{Cc}/gu, ' ')).join('\t')}\n`);
    this.#append(extensions[format], Buffer.concat([bytes, Buffer.from(endings[format])]));
  }

  close(): void {
    for (const file of this.#files.values()) closeSync(file);
  }

  #append(extension: string, content: string | Uint8Array): void {
    const path = `${this.#stem}.${extension}`;
    try {
      if (!this.#files.has(path)) {
        mkdirSync(this.#directory, { recursive: true });
        this.#files.set(path, openSync(path, 'a'));
      }
      writeFileSync(this.#files.get(path) as number, content);
    } catch (error) {
      throw fileError(`rejected records cannot be saved in ${path}`, error);
    }
  }
}
