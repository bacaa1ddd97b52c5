import type { IndexDefinition } from '../query/index-map.js';
import { marc21 } from './marc21.js';
import type { Preset } from './preset.js';

const personalNames = '700 701 702 $abcdfg';
/** UNIMARC tells a meeting from a corporate body only by an indicator, so both indexes have both. */
const corporateNames = '710 711 712 $abcdef';
const year = '100 $a/09-12';

/** Where UNIMARC keeps what each MARC 21 index holds. The names and attributes stay the same. */
const sources: Record<string, string[]> = {
  any: ['200-799 $a-z'],
  title: ['200 $acdehi', '500 501 510 512-518 530 532 540 541 $aehi', '327 $a', '464 $t'],
  author: [personalNames, corporateNames, '720 721 722 $af'],
  personalName: [personalNames],
  corporateName: [corporateNames],
  conferenceName: [corporateNames],
  subject: ['600-610 615-617 $a-z'],
  series: ['225 $adehi', '410 $t'],
  publisher: ['210 214 $c'],
  isbn: ['010 $az'],
  issn: ['011 $afyz'],
  lccn: ['020 $bz'],
  oclcNumber: ['035 $az'],
  otherNumber: ['013 016 017 071 072 073 $a'],
  deweyNumber: ['676 $a'],
  lcCallNumber: ['680 $ab'],
  callNumber: ['852 $j', '995 $k'],
  governmentNumber: ['022 $b', '022 $z'],
  date: [year],
  language: ['101 $a'],
};

const indexes = Object.entries(marc21.indexes).map(([name, index]): [string, IndexDefinition] => [
  name,
  { ...index, from: sources[name] ?? index.from },
]);

export const unimarc: Preset = {
  indexes: Object.fromEntries(indexes),
  sort: {
    title: ['200 $aehi'],
    author: ['700 $abcdf', '710 $ab', '720 $a', '701 $abcdf', '711 $ab', '702 $abcdf'],
    date: [year],
    callNumber: ['852 $j', '995 $k', '680 $ab', '676 $a'],
  },
  // Articles are bracketed in the text instead.
  nonFiling: {},
};
