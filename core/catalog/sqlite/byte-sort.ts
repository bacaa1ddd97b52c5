/**
 * Sorts distinct byte strings in place, by three-way radix quicksort, which reads a shared start only once.
 * `byteAt` gives -1 past an item's end.
 */
export function sortByBytes(items: Int32Array, byteAt: (item: number, at: number) => number): void {
  // Not recursion: strings may share thousands of bytes.
  const pending = [0, items.length, 0];
  while (pending.length > 0) {
    const depth = pending.pop() as number;
    const end = pending.pop() as number;
    const start = pending.pop() as number;
    if (end - start < 2) continue;
    const pivot = byteAt(items[(start + end) >>> 1] as number, depth);
    let less = start;
    let more = end;
    for (let at = start; at < more; ) {
      const item = items[at] as number;
      const byte = byteAt(item, depth);
      if (byte < pivot) {
        items[at++] = items[less] as number;
        items[less++] = item;
      } else if (byte > pivot) {
        items[at] = items[--more] as number;
        items[more] = item;
      } else at++;
    }
    if (less - start > 1) pending.push(start, less, depth);
    if (end - more > 1) pending.push(more, end, depth);
    if (pivot >= 0) pending.push(less, more, depth + 1);
  }
}
