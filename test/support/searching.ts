import { parseStored } from '../../core/marc/stored.js';
import { idOf } from './catalog.js';

export const anyone = { association: 'test', protocol: 'z3950' };

/** Record ids, with a diagnostic's name where a record is missing. */
export const idsOf = (reply) =>
  reply?.records.map((found) =>
    found.content ? idOf(parseStored(found.content.stored)) : found.diagnostic.code,
  ) ?? [];

/** The ids of a search's hits, in order. */
export async function hitsOf(backend, query, request = {}) {
  const retrieve = [{ start: 1, count: 1000 }];
  const reply = await backend.search({ caller: anyone, databases: ['Default'], query, retrieve, ...request });
  return idsOf(reply.retrieved);
}

/** The Bib-1 number and detail of a refusal. */
export const refusalOf = (promise) =>
  promise.then(
    (answer) => ({ answer }),
    ({ bib1, detail }) => [bib1, detail],
  );
