import { cloudCatalogBackend } from './support/catalog-backend.js';
import { bundledConfig } from './support/environment.js';
import { sruHandler } from './support/sru-handler.js';

const config = bundledConfig();

/** Answers API Gateway from the catalog. */
export const handler = sruHandler(cloudCatalogBackend(config), config);
