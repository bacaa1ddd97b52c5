import { marc21 } from '../marc/index/presets.js';
import { AttributeType, attributeValue } from '../query/bib1.js';
import { shelfHeadingOf } from '../query/call-numbers.js';
import { IndexMap } from '../query/index-map.js';
import { spacedWordsOf } from '../query/words.js';
import type { ScanRequest } from './backend.js';

const usualIndexes = new IndexMap(marc21.indexes);

/**
 * What the terms of a scan from `start` are ordered and merged by. Sources differ in case, accents and punctuation, so
 * it is their words, or for whole call numbers their place on the shelf.
 */
export function scanKeyOf({ attributes }: ScanRequest['start']): (term: string) => string {
  const given = (type: number): unknown => attributeValue(attributes, type);
  const order = usualIndexes.find(String(given(AttributeType.use)))?.order;
  const listsHeadings =
    given(AttributeType.completeness) === 2 ||
    given(AttributeType.completeness) === 3 ||
    (given(AttributeType.position) === 1 && given(AttributeType.structure) === 1);
  if (order && listsHeadings) return (term) => shelfHeadingOf(term, order);
  return (term) => spacedWordsOf(term) || term;
}
