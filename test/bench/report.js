export const whole = (number) => Math.round(number).toLocaleString('en');
export const megabytes = (bytes) => `${whole(bytes / 1e6)} MB`;

export function percentile(numbers, share) {
  return numbers.toSorted((a, b) => a - b)[Math.floor((numbers.length - 1) * share)];
}

/** As Markdown; the first row is the heading. */
export function printTable([heading, ...rows]) {
  for (const row of [heading, heading.map(() => '---'), ...rows]) console.log(`| ${row.join(' | ')} |`);
}
