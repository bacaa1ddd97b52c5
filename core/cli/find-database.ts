import type { Catalog, DatabaseInfo } from '../catalog/catalog.js';
import { checkDatabaseName, databaseKey } from '../config/database-name.js';
import { UserError } from '../user-error.js';

export async function findDatabase(catalog: Catalog, wanted: string): Promise<DatabaseInfo> {
  const key = databaseKey(checkDatabaseName(wanted));
  const databases = await catalog.databases();
  const found = databases.find(({ name }) => databaseKey(name) === key);
  if (found) return found;
  const known = databases.map(({ name }) => name).join(', ') || 'none';
  throw new UserError(`there is no database ${wanted}; the catalog has ${known}`);
}
