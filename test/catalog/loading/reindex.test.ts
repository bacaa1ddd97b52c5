import { expect, test } from 'vitest';
import { reindex } from '../../../core/catalog/loading/reindex.js';
import { embedded, puts, write } from '../../support/catalog.js';
import { books } from '../../support/reading.js';
import { record } from '../../support/records.js';

test('a record written during a reindex is not lost: the reindex gives way', async () => {
  const { catalog } = await embedded({ Default: books(3) });
  const late = puts([record('001 b2', '245 10 $a Changed meanwhile')]);
  const interrupted = {
    openWriter: (...args) => catalog.openWriter(...args),
    async *records(database) {
      yield* catalog.records(database);
      await write(catalog, database, late);
    },
  };
  try {
    await expect(reindex(interrupted, 'Default')).rejects.toThrow(/written during the reindex/);
    expect(await reindex(catalog, 'Default')).toBe(3);
    const stored = [];
    for await (const batch of catalog.records('Default')) stored.push(...batch.map((one) => one.stored));
    expect(stored).toContain(late[0].stored);
  } finally {
    await catalog.close();
  }
});
