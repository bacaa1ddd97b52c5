import { expect, test } from 'vitest';
import { record } from '../../support/records.js';
import { describeWith, yaz } from '../../support/tools.js';
import { yazClient } from '../../support/yaz.js';

const books = (word, count) =>
  Array.from({ length: count }, (_, n) => record(`001 ${word}${n}`, `245 00 $a The ${word} book`));

export const databases = { Control: [...books('alder', 1), ...books('birch', 2), ...books('cedar', 3)] };

const usual = 'options search present namedResultSets triggerResourceCtrl';

export function register(target) {
  describeWith([yaz], 'control of operations', () => {
    const session = (commands, options = usual) =>
      yazClient(`127.0.0.1:${target.port}/Control`, commands, { before: [options] });
    const atOnce = (commands, responses) => ['set_auto_wait off', ...commands, `wait_response ${responses}`];

    test.each([usual, `${usual} concurrentOperations`])(
      'pipelined requests keep their order: %s',
      async (options) => {
        const finds = ['find cedar', 'find alder', 'find @or @set 1 @set 2', 'find birch', 'show 1+1+2'];
        const { hits, records } = await session(atOnce(finds, finds.length), options);
        expect(hits).toEqual([3, 1, 4, 2]);
        expect(records.toString()).toContain('alder0');
      },
    );

    test('concurrent operations are told apart by reference id, and wait for the sets they need', async () => {
      const finds = [
        'refid c',
        'find cedar',
        'refid a',
        'find alder',
        'refid both',
        'find @or @set 1 @set 2',
      ];
      const { output, pdus } = await session(atOnce(finds, 3), `${usual} concurrentOperations`);
      expect(output).toMatch(/^Options:.*concurrentOperations/m);
      const answers = pdus.matchAll(
        /searchResponse {\s+referenceId OCTETSTRING\(len=\d+\) (\w+)\s+resultCount (\d+)/g,
      );
      expect([...answers].map(([, id, count]) => `${id} ${count}`).sort()).toEqual(['a 1', 'both 4', 'c 3']);
    });

    test('after a cancel, the set is the new one or none, never the old', async () => {
      const commands = [
        'setnames',
        'find alder',
        'cancel_find birch',
        'wait_response',
        'show 1',
        'find cedar',
      ];
      const { output, hits, diagnostics, records } = await session(commands);
      expect(output).toMatch(/^Options:.*triggerResourceCtrl/m);
      // The search may be over before the cancel arrives.
      expect([
        [[1, 0, 3], [105, 30], undefined],
        [[1, 2, 3], [], 'birch'],
      ]).toContainEqual([hits, diagnostics, /alder|birch/.exec(records.toString())?.[0]]);
    });

    test('Close is answered with Close', async () => {
      expect((await session(['find alder', 'close'])).pdus).toMatch(
        /close {\s+closeReason 0\s+}.*close {\s+closeReason 0/s,
      );
    });
  });
}
