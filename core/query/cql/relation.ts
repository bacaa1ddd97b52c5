import { Diagnostic } from '../../diagnostic.js';
import { comparisons } from '../tree.js';
import { nameIn } from './context-sets.js';
import type { Modified } from './syntax.js';

const relations = [...comparisons, '==', 'adj', 'all', 'any', 'within'] as const;
const synonyms = new Map([
  ['exact', '=='],
  ['scr', '='],
]);

/** The last three ask for what is done anyway. */
const supportedModifiers = [
  'masked',
  'unmasked',
  'relevant',
  'string',
  'word',
  'isodate',
  'number',
  'ignorecase',
  'ignoreaccents',
];
const opposites = [
  ['masked', 'unmasked'],
  ['string', 'word'],
  ['isodate', 'number'],
];

export interface Relation {
  readonly name: (typeof relations)[number];
  /** In lower case, without their prefixes. */
  readonly modifiers: ReadonlySet<string>;
}

export function readRelation({ name: written, modifiers: given, scope }: Modified): Relation {
  const plain = nameIn('cql', written, scope);
  const name = relations.find((known) => known === (synonyms.get(plain) ?? plain));
  if (!name) throw new Diagnostic('unsupportedRelation', written);

  const modifiers = new Set<string>();
  for (const modifier of given) {
    const known = nameIn('cql', modifier.name, scope);
    if (!supportedModifiers.includes(known) || modifier.value !== undefined) {
      throw new Diagnostic('unsupportedRelationModifier', modifier.name);
    }
    modifiers.add(known);
  }
  const clash = opposites.find((pair) => pair.every((modifier) => modifiers.has(modifier)));
  if (clash) throw new Diagnostic('unsupportedModifierCombination', clash.join('/'));
  // Bib-1 has relevance as a relation, so it cannot go with another.
  if (modifiers.has('relevant') && /[<>]|within/.test(name)) {
    throw new Diagnostic('unsupportedRelationModifier', `relevant with ${written}`);
  }
  const isWhole = modifiers.has('string') && ['=', 'adj', 'all', 'any'].includes(name);
  return { name: isWhole ? '==' : name, modifiers };
}
