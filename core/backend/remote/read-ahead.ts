import type { Retrieval as Form } from '../../client/options.js';
import type { External } from '../../protocol/pdu/common.js';

/** The first records of a set, in a form that a Search can ask for. */
export interface FirstPage extends Pick<Form, 'syntax' | 'elements'> {
  readonly count: number;
}

/** A Search names one element set for a set that comes whole, and another for a larger one. */
type SetSize = 'small' | 'medium';

interface Searched {
  readonly at: number;
  readonly size: SetSize;
  readonly page?: FirstPage;
  records?: readonly External[];
}

/** An item's status in a record is no older than this when it is served. A program asks much sooner. */
const keptMs = 2000;
const mostSearches = 64;
const mostRecords = 20;
const mostBytes = 256_000;
/** A search shares its time limit with the records that it brings, so a slow target is not asked for both. */
const slowMs = 1000;
/** How much the latest search counts in the share. */
const weight = 0.05;

const isSameForm = (one: Form, other: Form): boolean =>
  one.syntax === other.syntax && one.elements === other.elements && one.schema === other.schema;

const isSameRecord = (one: External, other?: External): boolean =>
  one.directReference === other?.directReference &&
  other !== undefined &&
  Buffer.compare(one.encoding.value, other.encoding.value) === 0;

/**
 * Most clients follow a Search at once with a Present of the first few records. While most of a target's do, and in one
 * form, its searches ask for those records too, which saves a round trip and the wait for the same connection.
 */
export class ReadAhead {
  /** By the set's id, the oldest first. */
  readonly #searches = new Map<string, Searched>();
  #page?: FirstPage;
  /** Of the recent searches with hits, the share after which `#page` was fetched. */
  #share = 0;
  /** Some targets ignore the form that a Search names, so its records are used only once a Present has given the same. */
  readonly #confirmed = new Set<SetSize>();
  #pause = { until: 0, milliseconds: 30_000 };

  /** What the next search should ask for, if anything. */
  get page(): FirstPage | undefined {
    return this.#share > 0.5 && Date.now() >= this.#pause.until ? this.#page : undefined;
  }

  /** For a fault that asking for records may have caused. Each pause is twice as long as the last. */
  pause(): void {
    if (Date.now() < this.#pause.until) return;
    const milliseconds = 2 * this.#pause.milliseconds;
    this.#pause = { until: Date.now() + milliseconds, milliseconds };
  }

  /** Notes how long a request took, whether it succeeded or not. */
  took(milliseconds: number): void {
    if (milliseconds > slowMs) this.#share = 0;
  }

  /** Notes a search, and the records that came with it. */
  searched(id: string, count: number, page?: FirstPage, records: readonly External[] = []): void {
    this.#searches.delete(id);
    if (count === 0) return;
    this.#share *= 1 - weight;
    const bytes = records.reduce((sum, { encoding }) => sum + encoding.value.length, 0);
    const size = page && count <= page.count ? 'small' : 'medium';
    this.#searches.set(id, { at: Date.now(), size, page, records: bytes > mostBytes ? undefined : records });
    if (this.#searches.size > mostSearches)
      this.#searches.delete(this.#searches.keys().next().value as string);
  }

  /** The set's first records, if they came with its search in this form. */
  recordsOf(id: string, form: Form): readonly External[] | undefined {
    const searched = this.#recent(id);
    const isConfirmed =
      searched && this.#confirmed.has(searched.size) && this.#page && isSameForm(this.#page, form);
    return isConfirmed ? this.#came(id, form) : undefined;
  }

  /** Notes that a client got these first records of a set, which it had asked `count` of. `isWhole` if the set has no more. */
  fetched(id: string, form: Form, records: readonly External[], count: number, isWhole: boolean): void {
    const [searched, came] = [this.#recent(id), this.#came(id, form)];
    this.#searches.delete(id);
    // V8 keeps a Map's former entries until a full collection, which their records would bring on every second.
    if (searched) searched.records = undefined;
    if (!searched || form.schema !== undefined || count > mostRecords) return;
    const known = this.#page;
    const isSame = known !== undefined && isSameForm(known, form);
    if (!isSame && this.#share > 0.25) return;
    this.#share = isSame ? Math.min(1, this.#share + weight) : weight;
    if (!isSame) this.#confirmed.clear();
    if (isSame && came && records.length > 0 && !this.#confirmed.has(searched.size)) {
      const agrees = came.slice(0, records.length).every((one, at) => isSameRecord(one, records[at]));
      if (agrees) this.#confirmed.add(searched.size);
      else this.pause();
    }
    const { syntax, elements } = form;
    this.#page = { syntax, elements, count: isSame && isWhole ? Math.max(count, known.count) : count };
  }

  #came(id: string, form: Form): readonly External[] | undefined {
    const { page, records } = this.#recent(id) ?? {};
    return page && records?.length && isSameForm(page, form) ? records : undefined;
  }

  #recent(id: string): Searched | undefined {
    const searched = this.#searches.get(id);
    return searched && Date.now() - searched.at <= keptMs ? searched : undefined;
  }
}
