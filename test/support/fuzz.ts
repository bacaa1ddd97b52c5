/** fast-check's options: seeded and quick. ZEDGATE_FUZZ_SCALE multiplies the runs, and ZEDGATE_FUZZ_SEED picks other inputs. */
export function fuzzOptions(runs = 500) {
  const { ZEDGATE_FUZZ_SCALE = 1, ZEDGATE_FUZZ_SEED = 3950 } = process.env;
  return { seed: Number(ZEDGATE_FUZZ_SEED), numRuns: runs * Number(ZEDGATE_FUZZ_SCALE) };
}
