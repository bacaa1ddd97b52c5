import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { resolveConfig } from '../../core/config/config.js';

const page = readFileSync(new URL('../../docs/capabilities.md', import.meta.url), 'utf8');

test.each(Object.entries(resolveConfig().indexes))(
  'the capabilities page describes the index %s',
  (name, index) => {
    const row = page
      .replace(/ +/g, ' ')
      .split('\n')
      .find((line) => line.startsWith(`| ${index.label} |`) && line.includes(`\`${name}\``));
    const [, , use, , ccl, lists] = row.split('|');
    expect(use.match(/\d+/g)?.map(Number) ?? []).toEqual(index.use);
    expect(ccl.match(/\w+/g) ?? []).toEqual(index.ccl);
    expect(lists.includes('headings')).toBe(index.headings);
  },
);
