import { Diagnostic } from '../../diagnostic.js';

/** Reads a query from left to right, by sticky patterns. White space between matches is passed over. */
export class Scanner {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
    this.#skipSpace();
  }

  get atEnd(): boolean {
    return this.#at === this.#text.length;
  }

  peek(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    return pattern.exec(this.#text);
  }

  take(pattern: RegExp): RegExpExecArray | null {
    const match = this.peek(pattern);
    this.#at += match?.[0].length ?? 0;
    this.#skipSpace();
    return match;
  }

  expected(what: string): Diagnostic {
    const where = this.atEnd ? 'the end' : `character ${this.#at + 1}`;
    return new Diagnostic('malformedQuery', `expected ${what} at ${where}`);
  }

  #skipSpace(): void {
    this.#at += this.peek(/\s*/y)?.[0].length ?? 0;
  }
}
