import { recordXml, type XmlRecord } from '../backend/record-xml.js';
import type { Content, Markup } from '../markup.js';
import { diagnostics, echoed, recordElement, zs } from './elements.js';
import type { Operation } from './operation.js';
import type { Parameters } from './parameters.js';
import { describeDatabase, type Session } from './session.js';
import { zeeRex, zeeRexNamespace } from './zeerex.js';

function echo(parameters: Parameters): Markup {
  return zs('echoedExplainRequest', echoed(parameters, ['recordXMLEscaping', 'recordPacking', 'stylesheet']));
}

async function answer(parameters: Parameters, session: Session): Promise<Content> {
  const { version } = parameters;
  const escaping = parameters.escaping();
  const database = await describeDatabase(session);
  const record: XmlRecord =
    database.explain === undefined
      ? { schema: zeeRexNamespace, xml: zeeRex(database, version, session).source }
      : recordXml({ format: 'xml', text: database.explain });
  return [recordElement(record, version, escaping), echo(parameters)];
}

export const explain: Operation = {
  name: 'explain',
  answer,
  refusal: (parameters, diagnostic) => [echo(parameters), diagnostics(diagnostic, parameters.version)],
};
