const entities: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
  // A parser would turn a literal one into a line feed.
  '\r': '&#13;',
};

/** Markup characters, and all that XML 1.0 cannot carry even as a reference. */
const unsafe = /[&<>"']|[^\t\n\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

/** Text for element content or an attribute, in XML or HTML. Characters that XML forbids are left out. */
export function escapeXml(text: string): string {
  return text.replace(unsafe, (character) => entities[character] ?? '');
}
