// The client's parts, without its `Client`: that loads 400 KB of API methods, a quarter of a Lambda's start.
import { defaultProvider } from '@aws-sdk/credential-provider-node';
import { AwsSigv4Signer } from '@opensearch-project/opensearch/aws-v3';
import connection from '@opensearch-project/opensearch/lib/Connection.js';
import pools from '@opensearch-project/opensearch/lib/pool/index.js';
import serializer from '@opensearch-project/opensearch/lib/Serializer.js';
import transport from '@opensearch-project/opensearch/lib/Transport.js';
import { parseAddress } from './address.js';

export type Transport = InstanceType<typeof transport.default>;

/** The types declare a default export where the module itself is the class. */
function classOf<Class>(module: { default: Class }): Class {
  return module as Class;
}

/** Sends each request once, to one node. `region` is as in ClusterOptions. */
export function openTransport(
  url: string,
  givenRegion: string | undefined,
  requestTimeout: number,
): Transport {
  const { url: node, auth, aws } = parseAddress(url);
  const region = givenRegion ?? (auth ? undefined : aws?.region);
  const { Connection, Transport } = region
    ? AwsSigv4Signer({ region, getCredentials: defaultProvider() })
    : { Connection: classOf(connection), Transport: classOf(transport) };
  const emit = (): boolean => false;
  const connectionPool = new pools.ConnectionPool({
    Connection,
    auth: region ? undefined : auth,
    emit,
    resurrectStrategy: 'none',
  });
  connectionPool.addConnection(node);
  return new Transport({
    emit,
    connectionPool,
    serializer: new (classOf(serializer))(),
    maxRetries: 0,
    requestTimeout,
    sniffEndpoint: '',
  });
}
