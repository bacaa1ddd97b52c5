import middy from '@middy/core';
import type { SQSEvent } from 'aws-lambda';
import { queueEventSchema, uploadsIn } from './loading/events.js';
import { load } from './loading/job.js';
import { domainCatalog } from './support/domain.js';
import { bundledConfig, setting } from './support/environment.js';
import { telemetry } from './support/telemetry.js';
import { validated } from './support/validation.js';

/** Time for the batches under way, the commit and the hand-over. */
const reserveMilliseconds = 180_000;

const config = bundledConfig();
const loader = { config, catalog: domainCatalog(config), reportsBucket: setting('ZEDGATE_REPORTS_BUCKET') };

/** Loads the files that S3 announces through the queue. */
export const handler = middy<SQSEvent, void>({ timeoutEarlyInMillis: 0 })
  .use([...telemetry(), validated(queueEventSchema)])
  .handler(async ({ Records }, context) => {
    const isShortOfTime = (): boolean => context.getRemainingTimeInMillis() < reserveMilliseconds;
    for (const upload of Records.flatMap(({ body }) => uploadsIn(body)))
      await load(upload, { ...loader, isShortOfTime });
  });
