import * as z from 'zod/mini';
import type { Upload } from './keys.js';

const created = z.object({
  eventTime: z.iso.datetime(),
  s3: z.object({
    bucket: z.object({ name: z.string() }),
    object: z.object({ key: z.string(), size: z._default(z.number(), 0), versionId: z.nullish(z.string()) }),
  }),
});

/** S3 sends the second kind when a bucket's notifications are set up. */
const notification = z.union([
  z.object({ Records: z.array(created) }),
  z.object({ Event: z.literal('s3:TestEvent') }),
]);

export const queueEventSchema = z.object({ Records: z.array(z.object({ body: z.string() })) });

/** The objects that a queue message announces, without the empty ones that the console makes for folders. */
export function uploadsIn(body: string): Upload[] {
  const parsed = notification.parse(JSON.parse(body));
  const uploads = ('Records' in parsed ? parsed.Records : []).map(
    ({ eventTime, s3: { bucket, object } }) => ({
      bucket: bucket.name,
      key: decodeURIComponent(object.key.replaceAll('+', ' ')),
      versionId: object.versionId ?? undefined,
      size: object.size,
      uploadedAt: eventTime,
    }),
  );
  return uploads.filter(({ key, size }) => size > 0 || !key.endsWith('/'));
}
