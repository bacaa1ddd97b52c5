import { marc21 } from './marc21.js';
import type { Preset } from './preset.js';
import { unimarc } from './unimarc.js';

export const presets = { marc21, unimarc } satisfies Record<string, Preset>;

export type PresetName = keyof typeof presets;
