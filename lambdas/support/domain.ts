import type { Catalog } from '../../core/catalog/catalog.js';
import { OpenSearchCatalog } from '../../core/catalog/opensearch/catalog.js';
import type { Config } from '../../core/config/config.js';
import { setting } from './environment.js';

export function domainCatalog(config: Config): Catalog {
  const url = setting('ZEDGATE_OPENSEARCH_URL');
  const prefix = setting('ZEDGATE_INDEX_PREFIX');
  return new OpenSearchCatalog({ url, prefix, region: process.env.AWS_REGION }, config);
}
