import { effectiveTag, withoutArticle } from './index/filing.js';
import { fieldsWith, subfieldTexts, textOf, trimPunctuation } from './prose.js';
import type { DataField, MarcRecord } from './record.js';

export interface Title {
  /** Absent for the title proper, in any script. */
  readonly type?: 'uniform' | 'alternative';
  readonly full: string;
  /** The leading article, which `main` leaves out. */
  readonly article: string;
  readonly main: string;
  readonly subtitle: string;
  readonly partNumbers: readonly string[];
  readonly partNames: readonly string[];
}

export type AgentType = 'personal' | 'corporate' | 'conference';

export interface Agent {
  readonly type: AgentType;
  readonly isMainEntry: boolean;
  /** The whole heading, as the author index has it. */
  readonly full: string;
  readonly name: string;
  readonly dates: string;
  readonly roles: readonly string[];
}

export interface Subject {
  /** The whole heading, with `--` before each subdivision. */
  readonly full: string;
  readonly authority?: string;
  readonly parts: readonly { readonly type: SubjectPartType; readonly text: string }[];
}

export type SubjectPartType = AgentType | 'title' | 'topic' | 'geographic' | 'temporal' | 'genre';

const titleTags = [
  ['245', undefined],
  ['130 240', 'uniform'],
  ['246', 'alternative'],
] as const;

export function titlesOf(record: MarcRecord): Title[] {
  const titleOf = (field: DataField, type: Title['type']): Title => {
    const whole = textOf(field, 'a').normalize('NFC');
    const main = withoutArticle(whole, field, { 130: 1, 240: 2, 245: 2 }) || whole;
    return {
      type,
      full: textOf(field, 'abfgknps'),
      article: whole.slice(0, whole.length - main.length),
      main,
      subtitle: textOf(field, 'b'),
      partNumbers: subfieldTexts([field], 'n'),
      partNames: subfieldTexts([field], 'p'),
    };
  };
  return titleTags
    .flatMap(([tags, type]) => fieldsWith(record, tags).map((field) => titleOf(field, type)))
    .filter(({ full }) => full);
}

/** By a tag's last two digits: the subfields of the heading, of the name and dates within it, and of the role. */
const agentKinds = {
  '00': { type: 'personal', full: 'abcdq', name: 'abcq', dates: 'd', role: 'e' },
  '10': { type: 'corporate', full: 'ab', name: 'ab', dates: '', role: 'e' },
  '11': { type: 'conference', full: 'acdn', name: 'acdn', dates: '', role: 'j' },
} as const;

export function agentsOf(record: MarcRecord): Agent[] {
  const agents = new Map<string, Agent>();
  for (const field of fieldsWith(record, '100 110 111 700 710 711')) {
    const kind = agentKinds[effectiveTag(field).slice(1) as keyof typeof agentKinds];
    const full = kind && textOf(field, kind.full);
    if (!full || agents.has(full)) continue;
    agents.set(full, {
      type: kind.type,
      isMainEntry: field.tag.startsWith('1'),
      full,
      name: textOf(field, kind.name),
      dates: textOf(field, kind.dates),
      roles: subfieldTexts([field], kind.role),
    });
  }
  return [...agents.values()];
}

const subjectTypes: Record<string, SubjectPartType> = {
  600: 'personal',
  610: 'corporate',
  611: 'conference',
  630: 'title',
  648: 'temporal',
  650: 'topic',
  651: 'geographic',
  653: 'topic',
};
const subdivisionTypes: Record<string, SubjectPartType> = {
  v: 'genre',
  x: 'topic',
  y: 'temporal',
  z: 'geographic',
};
const thesauri: Record<string, string> = { 0: 'lcsh', 1: 'lcshac', 2: 'mesh', 3: 'nal', 5: 'csh', 6: 'rvm' };

function subjectOf(field: DataField): Subject {
  const tag = effectiveTag(field);
  const subdivisions = field.subfields.flatMap(({ code, value }) => {
    const type = subdivisionTypes[code];
    return type ? [{ type, text: trimPunctuation(value) }] : [];
  });
  const head = { type: subjectTypes[tag] ?? 'topic', text: textOf(field, 'abcdfgklnpqt') };
  const parts = [head, ...subdivisions].filter(({ text }) => text);
  // In 653 the second indicator is not a thesaurus.
  const thesaurus = tag === '653' ? undefined : thesauri[field.indicators.charAt(1)];
  const full = parts.map(({ text }) => text).join('--');
  return { full, authority: thesaurus ?? (textOf(field, '2') || undefined), parts };
}

export function subjectsOf(record: MarcRecord): Subject[] {
  return fieldsWith(record, Object.keys(subjectTypes).join(' '))
    .map(subjectOf)
    .filter(({ full }) => full);
}
