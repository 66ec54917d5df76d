// SSH's wire format: a series of fields, each after its length.

/** Up to `count` complete fields, and the bytes that follow them. */
export function splitFields(
  bytes: Buffer,
  count: number = Infinity,
): { fields: Buffer[]; rest: Buffer } {
  const fields = [];
  while (fields.length < count && bytes.length >= 4) {
    const end = 4 + bytes.readUInt32BE();
    if (end > bytes.length) break;
    fields.push(bytes.subarray(4, end));
    bytes = bytes.subarray(end);
  }
  return { fields, rest: bytes };
}

export function joinFields(fields: readonly Buffer[]): Buffer {
  return Buffer.concat(
    fields.flatMap((field) => {
      const length = Buffer.alloc(4);
      length.writeUInt32BE(field.length);
      return [length, field];
    }),
  );
}
