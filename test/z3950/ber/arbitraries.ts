import fc from 'fast-check';

// Given to vi.mock, these add a generator to each ASN.1 type, so that every PDU's values come from its description.

const generating = (type, arbitrary) => ({ ...type, arbitrary });
const bytes = fc.uint8Array({ maxLength: 300, size: 'max' }).map((array) => Buffer.from(array));
const arcs = fc.tuple(fc.nat(2), fc.nat(39), fc.array(fc.nat(), { maxLength: 8 }));

export const primitivesWithArbitraries = (real) => ({
  ...real,
  boolean: generating(real.boolean, fc.boolean()),
  integer: generating(real.integer, fc.oneof(fc.integer({ min: -200, max: 200 }), fc.maxSafeInteger())),
  octets: generating(real.octets, bytes),
  nullValue: generating(real.nullValue, fc.constant(null)),
  objectIdentifier: generating(
    real.objectIdentifier,
    arcs.map((parts) => parts.flat().join('.')),
  ),
  objectDescriptor: generating(real.objectDescriptor, fc.string()),
  generalizedTime: generating(real.generalizedTime, fc.constant('20260102030405Z')),
  visibleString: generating(real.visibleString, fc.string()),
  text: generating(real.text, fc.string({ unit: 'binary' })),
  anyValue: generating(real.anyValue, fc.constant(Buffer.of(0xc1, 1, 7))),
  bits: (positions) => generating(real.bits(positions), fc.subarray(Object.keys(positions))),
});

export const structuresWithArbitraries = (real) => ({
  ...real,
  implicit: (number, type, tagClass) => generating(real.implicit(number, type, tagClass), type.arbitrary),
  explicit: (number, type) => generating(real.explicit(number, type), type.arbitrary),
  sequenceOf: (type) => generating(real.sequenceOf(type), fc.array(type.arbitrary, { maxLength: 2 })),
  enumeration: (numbers) => generating(real.enumeration(numbers), fc.constantFrom(...Object.keys(numbers))),
  lazy: (get) =>
    generating(
      real.lazy(get),
      fc.constant(0).chain(() => get().arbitrary),
    ),
  sequence(members) {
    const names = Object.keys(members);
    const model = Object.fromEntries(names.map((name) => [name, members[name].arbitrary]));
    const requiredKeys = names.filter((name) => !members[name].optional);
    return generating(real.sequence(members), fc.record(model, { requiredKeys }));
  },
  choice(members) {
    // The first alternative is the likeliest, which keeps a query's tree finite.
    const alternatives = Object.keys(members).map((kind, at) => ({
      arbitrary: members[kind].arbitrary.map((value) => ({ kind, value })),
      weight: at === 0 ? 2 : 1,
    }));
    return generating(real.choice(members), fc.oneof(...alternatives));
  },
});
