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

export function readMessage({ method, query, headers, body }: HttpRequest, limits: Limits): Message {
  const pairs = decodeForm(query);
  const refuse = (status: number, diagnostic: Diagnostic): Message => ({
    pairs,
    fault: { status, diagnostic },
  });
  if (!allowedMethods.includes(method)) return refuse(405, new Diagnostic('unsupportedService', method));
  if (method !== 'POST' || body.length === 0) return { pairs };
  if (body.length > limits.httpBodyBytes) {
    return refuse(413, new Diagnostic('queryTooLong', `limits.httpBodyBytes is ${limits.httpBodyBytes}`));
  }

  const contentType = headers['content-type'] ?? '';
  const mediaType = contentType.split(';')[0]?.trim().toLowerCase() ?? '';
  const charset = /;\s*charset="?([\w-]+)/i.exec(contentType)?.[1];
  const isXml = mediaType.endsWith('xml');
  if (!isXml && !['application/x-www-form-urlencoded', 'text/plain', ''].includes(mediaType)) {
    return refuse(415, new Diagnostic('unsupportedParameterValue', `Content-Type ${mediaType}`));
  }
  try {
    return isXml ? readSoap(decodeText(body, charset)) : { pairs: [...pairs, ...decodeForm(body, charset)] };
  } catch (error) {
    if (!(error instanceof Diagnostic)) throw error;
    return { ...refuse(400, error), soap: isXml ? soap11 : undefined };
  }
}
