import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, inject } from 'vitest';
import { describeWith, findProgram, type Need } from './tools.js';

/** For a suite that starts a node of its own. */
export const localOpenSearch: Need = {
  present: ['java', 'javac', 'mvn'].every(findProgram),
  howToGet: 'OpenSearch: install a JDK (17 or later) and Maven, which fetches it',
};

export const openSearch: Need = {
  present: Boolean(process.env.OPENSEARCH_URL) || localOpenSearch.present,
  howToGet: `${localOpenSearch.howToGet}, or set OPENSEARCH_URL`,
};

const filePrefix = `test-${randomBytes(4).toString('hex')}`;
let prefixes = 0;
let url: string | undefined;

/** The node that all suites share. The first call starts it. */
export async function openSearchUrl() {
  const response = await fetch(inject('openSearchStarter'));
  if (!response.ok) throw new Error(await response.text());
  url = await response.text();
  return url;
}

/** Starts the node in a hook, whose time limit allows for fetching it first. */
export function describeOnOpenSearch(needs: Need[], name, body) {
  describeWith([openSearch, ...needs], name, () => {
    beforeAll(() => openSearchUrl());
    body();
  });
}

/** An index prefix that nobody else has. Its indexes are removed when the test file ends. */
export const scratchPrefix = () => `${filePrefix}-${++prefixes}`;

afterAll(async () => {
  if (url && prefixes > 0) await fetch(`${url}/${filePrefix}-*`, { method: 'DELETE' });
});
