/** Bytes 0x80 to 0x9F; the rest is Latin-1. */
const windowsControls = '€\ufffd‚ƒ„…†‡ˆ‰Š‹Œ\ufffdŽ\ufffd\ufffd‘’“”•–—˜™š›œ\ufffdžŸ';

/** Decodes bytes held one to a character. */
export function decodeWindows1252(binary: string): string {
  return binary.replace(/[\x80-\x9f]/g, (byte) => windowsControls.charAt(byte.charCodeAt(0) - 0x80));
}

/** Bytes 0xA0 to 0xFF of UNIMARC's traditional Latin set, with `?` where it has no character. */
const iso5426 = [
  '?¡„£$¥†§′‘“«♭©℗®',
  'ʻʼ‚???‡·″’”»♯ʹʺ¿',
  '\u0309\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u0308\u030a\u0315\u0313\u030b\u031b\u030c',
  '\u0327\u031c\u0326\u0328\u0325\u032e\u0323\u0324\u0332\u0333\u0329\u032d?\u0360??',
  '?ÆĐ???Ĳ?ŁØŒ?Þ???',
  '?æđð?ıĳ?łøœßþ???',
].join('');
const nonSortingBrackets: Record<string, string> = { '\x88': '\u0098', '\x89': '\u009c' };

/** Decodes bytes held one to a character. As in MARC-8, a mark comes before its letter. */
export function decodeIso5426(binary: string): string {
  return binary
    .replace(/([\xc0-\xdf]+)(.?)/gs, '$2$1')
    .replace(
      /[\x80-\xff]/g,
      (byte) =>
        nonSortingBrackets[byte] ?? (iso5426[byte.charCodeAt(0) - 0xa0] ?? '?').replace('?', '\ufffd'),
    );
}
