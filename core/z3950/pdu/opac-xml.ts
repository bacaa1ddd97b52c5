import { escapeXml } from '../../xml.js';
import type { HoldingsAndCirc } from './opac.js';

/** In the order of YAZ's schema. */
const holdingNames = [
  'typeOfRecord encodingLevel format receiptAcqStatus generalRetention completeness dateOfReport nucCode',
  'localLocation shelvingLocation callNumber shelvingData copyNumber publicNote reproductionNote termsUseRepro',
  'enumAndChron',
].join(' ');
const volumeNames = 'enumeration chronology enumAndChron';
const circulationNames = [
  'availableNow availabilityDate availableThru restrictions itemId renewable onHold',
  'enumAndChron midspine temporaryLocation',
].join(' ');

function element(name: string, content: string): string {
  return `<${name}>\n${content}</${name}>\n`;
}

function leaves(values: Readonly<Record<string, unknown>>, names: string): string {
  const leaf = (name: string): string => {
    const value = values[name];
    if (typeof value === 'boolean') return `  <${name} value="${Number(value)}"/>\n`;
    return typeof value === 'string' ? `  <${name}>${escapeXml(value)}</${name}>\n` : '';
  };
  return names.split(' ').map(leaf).join('');
}

function list(name: string, members: readonly Record<string, unknown>[] | undefined, names: string): string {
  return members ? element(`${name}s`, members.map((one) => element(name, leaves(one, names))).join('')) : '';
}

function holdingXml(holding: HoldingsAndCirc): string {
  const volumes = list('volume', holding.volumes, volumeNames);
  const circulations = list('circulation', holding.circulationData, circulationNames);
  return element('holding', leaves(holding, holdingNames) + volumes + circulations);
}

/** An OPAC record in the XML that YAZ uses for it. `marcXml` is one `record` element. */
export function opacXml(marcXml: string, holdings: readonly HoldingsAndCirc[]): string {
  return element(
    'opacRecord',
    element('bibliographicRecord', marcXml) + element('holdings', holdings.map(holdingXml).join('')),
  );
}
