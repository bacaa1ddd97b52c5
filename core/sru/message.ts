import type { Limits } from '../config/limits.js';
import { Diagnostic } from '../diagnostic.js';
import { decodeForm, decodeText, type Pairs } from './form.js';
import type { HttpRequest } from './http.js';
import { readSoap, type Soap, soap11 } from './soap.js';

/** What an HTTP request asks, by whichever of SRU's three bindings it came. */
export interface Message {
  readonly pairs: Pairs;
  readonly soap?: Soap;
  /** Why it could not be read, and the HTTP status that says so. */
  readonly fault?: { readonly status: number; readonly diagnostic: Diagnostic };
}

export const allowedMethods = ['GET', 'HEAD', 'POST', 'OPTIONS'];

const formTypes = ['application/x-www-form-urlencoded', 'text/plain', ''];

function refused(status: number, diagnostic: Diagnostic): Message {
  return { pairs: [], fault: { status, diagnostic } };
}

export function readMessage(
  { method, query, headers, body }: HttpRequest,
  { httpBodyBytes }: Limits,
): Message {
  if (!allowedMethods.includes(method)) return refused(405, new Diagnostic('unsupportedService', method));
  if (body.length > httpBodyBytes) {
    return refused(413, new Diagnostic('queryTooLong', `limits.httpBodyBytes is ${httpBodyBytes}`));
  }
  const contentType = headers['content-type'] ?? '';
  const mediaType = contentType.split(';')[0]?.trim().toLowerCase() ?? '';
  const charset = /;\s*charset="?([\w-]+)/i.exec(contentType)?.[1];
  const isXml = mediaType.endsWith('xml');
  try {
    if (method !== 'POST' || body.length === 0) return { pairs: decodeForm(query) };
    if (isXml) return readSoap(decodeText(body, charset));
    if (formTypes.includes(mediaType)) return { pairs: [...decodeForm(query), ...decodeForm(body, charset)] };
    return refused(415, new Diagnostic('unsupportedParameterValue', `Content-Type ${mediaType}`));
  } catch (error) {
    if (!(error instanceof Diagnostic)) throw error;
    return { ...refused(400, error), soap: isXml ? soap11 : undefined };
  }
}
