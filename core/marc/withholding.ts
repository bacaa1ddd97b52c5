import { effectiveTag } from './index/filing.js';
import { type Field, isDataField, type MarcRecord, subfieldValues } from './record.js';
import {
  isPlacedAt,
  leaderTag,
  parsePlace,
  parseSelector,
  type Selector,
  textsOfRecord,
  withoutWildcards,
} from './selector.js';

/** What the public may not see of a database's records. */
export interface WithholdingRules {
  /** Fields and subfields, such as `541`, `500 $9` and `852 if $x=hidden`. */
  readonly hide?: readonly string[];
  /** A record is suppressed if one of these selectors holds anything but 0, n, no or false. */
  readonly suppressWhen: readonly string[];
}

/** Without codes, it hides whole fields. */
export interface HideRule extends Selector {
  /** Without a value, the subfield is a flag that has to be set. */
  readonly condition?: { readonly code: string; readonly value?: string };
  /** A subfield is spared if it is one of these texts, or starts as one that ends in `*`. */
  readonly unless?: readonly string[];
}

export function parseHideRule(text: string): HideRule {
  const [, rest = text, code, value] = /^(.*?) +if +\$([a-z0-9])(?: *= *(.+))?$/.exec(text.trim()) ?? [];
  const [, place = rest, spared] = /^(.*?) +unless +(.+)$/.exec(rest) ?? [];
  const selector = parsePlace(place);
  if (spared && !selector.codes)
    throw new Error('"unless" spares subfields, so name those, as in "999 $o unless .PUBLIC.*"');
  if (selector.span) throw new Error('only whole fields and subfields can be hidden');
  if (selector.tags.some((tag) => tag === 'leader' || tag === '001'))
    throw new Error('the leader and the 001 cannot be hidden');
  const condition = code ? { code, value: value?.toLowerCase() } : undefined;
  return { ...selector, condition, unless: spared?.split('|').map((one) => one.trim()) };
}

/** For a rule in a configuration. It is also refused if it can match nothing, since it would seem to hide something. */
export function checkHideRule(text: string): void {
  const { tags, codes, indicators, condition } = parseHideRule(withoutWildcards(text));
  const odd = tags.find(
    (tag) =>
      tag === '000' || tag.includes('_') || /^\d(?:\d?[a-z]|[a-z])/.test(tag) || /^\d[A-Z]{2}$/.test(tag),
  );
  if (odd) throw new Error(`no field has the tag ${odd}; write X for any digit, as in 9XX`);
  if ((indicators ?? condition) && tags.every((tag) => tag.startsWith('00')))
    throw new Error(`${tags[0]} has no indicators or subfields, so the rule can match nothing`);
  if (/^-+$/.test(codes)) throw new Error('expected subfield codes after the $');
}

function isSpared(text: string, { unless = [] }: HideRule): boolean {
  return unless.some((one) =>
    one.endsWith('*') ? text.trimStart().startsWith(one.slice(0, -1)) : text.trim() === one,
  );
}

/** The tag and the number by which a field and its 880 name each other. */
export function scriptLinkOf(field: Field): string | undefined {
  const number = isDataField(field) && /^\d{3}-(0*[1-9]\d*)/.exec(subfieldValues(field, '6')[0] ?? '')?.[1];
  return number ? `${effectiveTag(field)}-${Number(number)}` : undefined;
}

const isSet = (flag: string): boolean => !/^(?:0|n|no|false|)$/i.test(flag.trim());

/** `texts` are those of the condition's subfield. */
export function meets(texts: readonly string[], { value }: NonNullable<HideRule['condition']>): boolean {
  return texts.some((text) => (value === undefined ? isSet(text) : text.trim().toLowerCase() === value));
}

function applies(rule: HideRule, field: Field): boolean {
  const { condition } = rule;
  if (!isPlacedAt(field, rule)) return false;
  return !condition || (isDataField(field) && meets(subfieldValues(field, condition.code), condition));
}

export class Withholding {
  readonly hideRules: readonly HideRule[];
  /** Those of the fields that it looks at. */
  readonly tags: ReadonlySet<string>;
  readonly suppressingTags: ReadonlySet<string>;
  readonly #rulesByTag = new Map<string, HideRule[]>();
  readonly #suppressWhen: readonly Selector[];

  constructor({ hide = [], suppressWhen }: WithholdingRules) {
    this.hideRules = hide.map(parseHideRule);
    this.#suppressWhen = suppressWhen.map(parseSelector);
    for (const rule of this.hideRules)
      for (const tag of rule.tags) this.#rulesByTag.set(tag, [...(this.#rulesByTag.get(tag) ?? []), rule]);
    const linked = hide.length > 0 ? ['880'] : [];
    this.suppressingTags = new Set(this.#suppressWhen.flatMap(({ tags }) => tags));
    this.tags = new Set([...this.#rulesByTag.keys(), ...linked, ...this.suppressingTags]);
  }

  suppresses(record: MarcRecord): boolean {
    // Callers read only the fields with our tags, and most records have none.
    if (record.fields.length === 0 && !this.suppressingTags.has(leaderTag)) return false;
    return this.#suppressWhen.some((selector) => textsOfRecord(record, selector).some(isSet));
  }

  /** The same object if all of it is public, and undefined if none is. An 880 is hidden with the field that it repeats. */
  shown<T extends Field>(field: T): T | undefined {
    const linked = field.tag === '880' ? this.#rulesByTag.get(effectiveTag(field)) : undefined;
    const own = this.#rulesByTag.get(field.tag);
    if (!own && !linked) return field;
    const rules = [...(own ?? []), ...(linked ?? [])].filter((rule) => applies(rule, field));
    if (rules.some(({ codes }) => codes === '')) return undefined;
    if (!isDataField(field)) return field;
    if (rules.length === 0) return field;
    const subfields = field.subfields.filter(
      ({ code, value }) =>
        !rules.some((rule) => code.length === 1 && rule.codes.includes(code) && !isSpared(value, rule)),
    );
    if (subfields.length === field.subfields.length) return field;
    return subfields.length > 0 ? { ...field, subfields } : undefined;
  }

  hidesPartOf({ fields }: MarcRecord): boolean {
    return this.hideRules.length > 0 && fields.some((field) => this.shown(field) !== field);
  }

  /** The same object if all of it is public. */
  publicPart(record: MarcRecord): MarcRecord {
    if (!this.hidesPartOf(record)) return record;
    // An 880 may lack the indicator or the subfield by which its field is hidden.
    const gone = new Set(
      record.fields.flatMap((field) =>
        field.tag === '880' || this.shown(field) ? [] : (scriptLinkOf(field) ?? []),
      ),
    );
    const isGone = (field: Field): boolean => field.tag === '880' && gone.has(scriptLinkOf(field) ?? '');
    return {
      leader: record.leader,
      fields: record.fields.flatMap((field) => (isGone(field) ? [] : (this.shown(field) ?? []))),
    };
  }
}
