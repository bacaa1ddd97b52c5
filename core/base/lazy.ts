/** `calling`: the module only calls other servers, which a helper process leaves to the first. */
type Use = 'calling' | 'answering';

const loaders: { readonly load: () => Promise<unknown>; readonly use: Use }[] = [];

/** Marks an `import()` that a command or a function puts off until it is needed. Call it at the top of a module. */
export function lazy<Module>(load: () => Promise<Module>, use: Use = 'answering'): () => Promise<Module> {
  loaders.push({ load, use });
  return load;
}

/**
 * A server loads them all before it serves. Node never tries a module again that it once failed to read, so a shortage
 * of descriptors or an upgrade would otherwise break a feature until the next restart.
 */
export async function loadLazyModules(only?: Use): Promise<void> {
  // The list grows as they load.
  for (const { load, use } of loaders) if (use === (only ?? use)) await load();
}
