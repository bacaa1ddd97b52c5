/** Stands in a log where a password was. */
export const secret = '(hidden)';

/** Writes what could end a line, steer a terminal or reorder text as `\uXXXX`, which JSON reads back. */
export function escapeControls(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
