import { chromium } from 'playwright-core';
import { findProgram } from './tools.js';

const executablePath = ['chromium', 'chromium-browser', 'google-chrome'].map(findProgram).find(Boolean);

export const browser = {
  present: executablePath !== undefined,
  howToGet: 'chromium: apt-get install chromium',
};

export function launchBrowser() {
  const quiet = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'];
  return chromium.launch({ executablePath, args: quiet.map((feature) => `--disable-${feature}`) });
}
