import { marc21 } from './marc21.js';
import type { Preset } from './preset.js';

export const presets = { marc21 } satisfies Record<string, Preset>;

export type PresetName = keyof typeof presets;
