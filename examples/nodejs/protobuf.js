// As much of protobuf's wire format as a small plugin needs.
'use strict';

const VARINT = 0, FIXED64 = 1, BYTES = 2;

const varint = (n) => (n < 128 ? [n] : [(n & 127) | 128, ...varint(n >>> 7)]);

// encode takes [field number, value] pairs. A value is a boolean, an unsigned
// 32-bit number, a string, or a Buffer such as an encoded message.
exports.encode = (...fields) =>
  Buffer.concat(fields.flatMap(([number, value]) => {
    if (typeof value === 'boolean' || typeof value === 'number') {
      return [Buffer.from([...varint((number << 3) | VARINT), ...varint(Number(value))])];
    }
    const bytes = Buffer.from(value);
    return [Buffer.from([...varint((number << 3) | BYTES), ...varint(bytes.length)]), bytes];
  }));

// decode returns the values of each field, by its number: a BigInt for a
// varint, and otherwise a Buffer. A field that has its default is absent.
exports.decode = (message) => {
  let at = 0;
  const take = (length) => message.subarray(at, (at += length));
  const takeVarint = () => {
    const byte = message.readUInt8(at++);
    return BigInt(byte & 127) | (byte < 128 ? 0n : takeVarint() << 7n);
  };
  const fields = {};
  while (at < message.length) {
    const tag = Number(takeVarint()), type = tag & 7;
    const value = type === VARINT ? takeVarint() : take(type === BYTES ? Number(takeVarint()) : type === FIXED64 ? 8 : 4);
    (fields[tag >> 3] ??= []).push(value);
  }
  return fields;
};
