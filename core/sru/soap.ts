import { Diagnostic } from '../diagnostic.js';
import { type Markup, markup } from '../markup.js';
import { parseXml, type XmlElement, XmlError } from '../xml-tree.js';
import type { Pairs } from './form.js';
import { version1 } from './versions.js';

export interface Soap {
  readonly namespace: string;
  readonly mediaType: string;
}

export const soap11: Soap = { namespace: 'http://schemas.xmlsoap.org/soap/envelope/', mediaType: 'text/xml' };
const soap12: Soap = {
  namespace: 'http://www.w3.org/2003/05/soap-envelope',
  mediaType: 'application/soap+xml',
};

function rootOf(text: string): XmlElement {
  try {
    return parseXml(text).root;
  } catch (error) {
    if (!(error instanceof XmlError)) throw error;
    throw new Diagnostic('unsupportedParameterValue', `the body is not well-formed XML: ${error.message}`);
  }
}

/** An SRU request in a SOAP envelope, as the parameters that a GET would have. */
export function readSoap(text: string): { soap: Soap; pairs: Pairs } {
  const root = rootOf(text);
  const soap = [soap11, soap12].find(({ namespace }) => namespace === root.namespace);
  const request = root.children.find(({ name }) => name === 'Body')?.children[0];
  if (!soap || root.name !== 'Envelope' || !request) {
    throw new Diagnostic('unsupportedParameterValue', 'the body is not a request in a SOAP envelope');
  }
  const yazNames: Record<string, string> = { pQuery: 'x-pquery', pScanClause: 'x-pScanClause' };
  const pairs = request.children
    .filter(({ name }) => name !== 'extraRequestData')
    .map(({ name, text }): [string, string] => [
      Object.hasOwn(yazNames, name) ? `${yazNames[name]}` : name,
      text,
    ]);
  if (request.namespace === version1.namespace && !pairs.some(([name]) => name === 'version')) {
    pairs.push(['version', version1.number]);
  }
  return { soap, pairs: [['operation', request.name.replace(/Request$/, '')], ...pairs] };
}

export function inEnvelope(body: Markup, { namespace }: Soap): Markup {
  return markup`<SOAP-ENV:Envelope xmlns:SOAP-ENV="${namespace}"><SOAP-ENV:Body>${body}</SOAP-ENV:Body></SOAP-ENV:Envelope>`;
}
