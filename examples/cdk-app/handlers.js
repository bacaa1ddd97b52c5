// A backend that knows the noble gases. app.js deploys it to Lambda; `createServer(handlers)` runs it anywhere else.
import { Diagnostic, defineHandlers } from 'zedgate';

const gases = ['Helium', 'Neon', 'Argon', 'Krypton', 'Xenon', 'Radon'];

export default defineHandlers({
  init: () => ({ searches: 0 }),
  search({ query, state }) {
    if (query.kind !== 'term') throw new Diagnostic('unsupportedSearch', 'give one term');
    const names = gases.filter((name) => name.toLowerCase().includes(query.term.toLowerCase()));
    state.searches++;
    return { count: names.length, data: names };
  },
  fetch: ({ data, position, state }) => ({
    text: `${data[position - 1]} (searches so far: ${state.searches})`,
  }),
});
