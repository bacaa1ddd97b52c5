// A helper process of `zedgate serve`.
import { assist } from '../../listener/helpers/assist.js';
import { type BackendOptions, openBackend } from '../serve-backend.js';

await assist<BackendOptions>(({ options, config }) => openBackend(options, config));
