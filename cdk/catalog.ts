import * as ec2 from 'aws-cdk-lib/aws-ec2';
import * as lambda from 'aws-cdk-lib/aws-lambda';
import type { IDomain } from 'aws-cdk-lib/aws-opensearchservice';
import * as sqs from 'aws-cdk-lib/aws-sqs';
import type { Construct } from 'constructs';
import type { Settings } from '../lambdas/support/environment.js';
import { acknowledge } from './acknowledge.js';
import type { BackendOptions, BackendResources } from './backend.js';
import { createDomain, grantIndexes } from './domain.js';
import { allow, createFunction, handlerCode } from './functions.js';
import { Loading, loadSeconds, queueDefaults } from './loading.js';
import { retained } from './network.js';

export interface CatalogResources {
  readonly domain: IDomain;
  readonly loading: Loading;
  readonly loader: lambda.Function;
  readonly update: lambda.Function;
  readonly orders?: sqs.Queue;
}

function createOrders(scope: Construct): sqs.Queue {
  const orders = new sqs.Queue(scope, 'Orders', { ...queueDefaults, fifo: true, removalPolicy: retained });
  acknowledge(orders, { SQS3: 'Staff read this queue; no program here fails on a message.' });
  return orders;
}

/** The functions that answer from OpenSearch, and all that loads it. */
export function catalogBackend(
  scope: Construct,
  { config, size, network, search, sru }: BackendOptions,
  given: IDomain | undefined,
  indexPrefix: string,
): BackendResources & CatalogResources {
  const domain = given ?? (network && createDomain(scope, network, size));
  if (!domain) throw new Error('a new domain needs a VPC');
  const orders = config.orders.from === 'nobody' ? undefined : createOrders(scope);
  const loading = new Loading(scope, 'Loading');
  network?.reach('S3', ec2.GatewayVpcEndpointAwsService.S3);
  if (orders) network?.reach('Sqs', ec2.InterfaceVpcEndpointAwsService.SQS);

  const storage: Settings = {
    ZEDGATE_OPENSEARCH_URL: `https://${domain.domainEndpoint}`,
    ZEDGATE_INDEX_PREFIX: indexPrefix,
  };
  const code = handlerCode(scope, 'backend', config);
  const resources = {
    search: createFunction(scope, 'Search', {
      ...search,
      code,
      settings: { ...search.settings, ...storage, ZEDGATE_ORDERS_QUEUE: orders?.queueUrl },
    }),
    update: createFunction(scope, 'Update', {
      ...search,
      code,
      description: 'Answers Z39.50 Update',
      settings: { ...search.settings, ...storage },
    }),
    sru: createFunction(scope, 'Sru', {
      ...sru,
      code: handlerCode(scope, 'sru', config),
      settings: { ...sru.settings, ...storage },
    }),
    loader: createFunction(scope, 'Load', {
      code: handlerCode(scope, 'load', config),
      description: 'Loads the MARC files put in the bucket',
      seconds: loadSeconds,
      settings: { ...storage, ZEDGATE_REPORTS_BUCKET: loading.reports.bucketName },
      network,
      // Each part of a large file starts the next, and Lambda would cut that chain at 16.
      recursiveLoop: lambda.RecursiveLoop.ALLOW,
    }),
  };
  for (const reader of [resources.search, resources.sru]) grantIndexes(reader, domain, indexPrefix, 'read');
  for (const writer of [resources.update, resources.loader])
    grantIndexes(writer, domain, indexPrefix, 'write');
  // Reindexing ends by swapping aliases and dropping the old copy.
  allow(resources.loader, ['es:ESHttpDelete'], [`${domain.domainArn}/${indexPrefix}.*`]);
  allow(resources.loader, ['es:ESHttpPost'], [`${domain.domainArn}/_aliases`]);
  if (orders) allow(resources.search, ['sqs:SendMessage'], [orders.queueArn]);
  loading.connect(resources.loader);
  return { ...resources, domain, loading, orders };
}
