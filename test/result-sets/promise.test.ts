import { expect, test } from 'vitest';
import { catalogBackend } from '../../core/backend/catalog/backend.js';
import { write } from '../support/catalog.js';
import { change, config, describeEngines } from '../support/engines.js';
import { seededRandom, term } from '../support/generated-queries.js';

const size = 1500;
const deleted = 'recordDeleted';

describeEngines('a result set, while records are added, replaced and deleted', (engine) => {
  test.each([
    ['unsorted', []],
    ['sorted by title', [{ by: 'title' }]],
  ])('%s', async (_name, sort) => {
    const [open, resultSets] = [await engine.place(), await engine.resultSets()];
    const [writer, ...readers] = [open(), open(), open()];
    const backends = readers.map((catalog) => catalogBackend({ catalog, config, resultSets }));
    const { below, pick } = seededRandom(7);
    const anyTitle = () => `Water ${below(500)}`;
    const unchanged = new Map(Array.from({ length: size }, (_, n) => [`r${n}`, anyTitle()]));
    const gone = new Set();
    await write(
      writer,
      'books',
      Array.from(unchanged, ([id, text]) => change('put', id, text)),
    );

    const caller = { association: 'one', protocol: 'z3950' };
    const keep = { name: 'a', replace: true };
    await backends[0].search({ caller, databases: ['books'], query: term('water'), sort, keep });
    async function present(start, count) {
      const reply = await pick(backends).present({ caller, set: 'a', start, count });
      expect([reply.count, reply.records.length]).toEqual([size, count]);
      return reply.records.map(
        ({ content, diagnostic }) => diagnostic?.code ?? content.stored.split('\x1e')[1],
      );
    }

    function someChanges() {
      return Array.from({ length: 60 }, () => {
        const [id, kind] = [`r${below(size)}`, pick(['add', 'reload', 'replace', 'delete'])];
        if (kind === 'add' || gone.has(id)) return change('put', `new${below(1e6)}`, anyTitle());
        if (kind === 'reload' && unchanged.has(id)) return change('put', id, unchanged.get(id));
        unchanged.delete(id);
        if (kind === 'delete') gone.add(id);
        return kind === 'delete' ? change('delete', id) : change('put', id, `${anyTitle()} revised`);
      });
    }

    const served: string[] = [];
    for (const count of [10, 90, 400, 500, 500]) {
      await write(writer, 'books', someChanges());
      const ids = await present(served.length + 1, count);
      expect(ids.filter((id) => gone.has(id))).toEqual([]);
      served.push(...ids);
    }
    const ids = served.filter((id) => id !== deleted);
    expect(new Set(ids).size, 'no record twice').toBe(ids.length);
    expect(
      ids.filter((id) => id.startsWith('new')),
      'no newcomer',
    ).toEqual([]);
    expect(
      [...unchanged.keys()].filter((id) => !ids.includes(id)),
      'none missed',
    ).toEqual([]);
    expect(served).toContain(deleted);

    await write(writer, 'books', someChanges());
    const again = [...(await present(1, 1000)), ...(await present(1001, 500))];
    expect(again).toEqual(served.map((id) => (gone.has(id) ? deleted : id)));

    const stranger = { caller: { ...caller, association: 'two' }, set: 'a', start: 1, count: 1 };
    await expect(backends[0].present(stranger)).rejects.toMatchObject({ code: 'unknownResultSet' });
  });
});
