import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeMarc8 } from '../../../core/marc/marc8/decode.js';
import { encodeMarc8 } from '../../../core/marc/marc8/encode.js';
import { fuzzOptions } from '../../support/fuzz.js';
import { binary } from '../../support/reading.js';

const fragment = fc.oneof(
  fc.constantFrom(
    '\x1b',
    '\x1b(S',
    '\x1b$1',
    '\x1b$)1',
    '\x1b)N',
    '\x1b(B',
    '\x1bb',
    '\x1bs',
    '&#x',
    '41;',
    '\xeb',
  ),
  fc.uint8Array({ maxLength: 4 }).map((bytes) => Buffer.from(bytes).toString('latin1')),
);

test('any bytes decode to well-formed text with no ESC in it', () => {
  fc.assert(
    fc.property(fc.array(fragment, { maxLength: 30 }), (fragments) => {
      const text = decodeMarc8(binary(fragments.join('')));
      expect(text.isWellFormed() && !text.includes('\x1b')).toBe(true);
    }),
    fuzzOptions(3000),
  );
});

test('any text comes back canonically equal, but for the halves of double marks', () => {
  const unit = fc.oneof(
    fc.constantFrom(
      ...'aou 1,&«»“”ơйёάαשم红한₂²ß\u0301\u0323\u031b\u0306\u0342\u05b8\u064e\u0361\u0334\u200d',
    ),
    fc.string({ unit: 'grapheme', minLength: 1, maxLength: 1 }),
  );
  fc.assert(
    fc.property(fc.string({ unit, maxLength: 12 }), (text) => {
      fc.pre(!/[\ufe20-\ufe23]/.test(text));
      expect(decodeMarc8(encodeMarc8(text)).normalize('NFD')).toBe(text.normalize('NFD'));
    }),
    fuzzOptions(3000),
  );
});
