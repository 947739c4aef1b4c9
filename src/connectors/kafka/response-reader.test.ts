import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ResponseReader } from './response-reader.js';

function framed(body) {
  const size = Buffer.alloc(4);
  size.writeUInt32BE(body.length);
  return Buffer.concat([size, body]);
}

test('responses come out whole however the stream is cut, and outlive the buffer that was read into', () => {
  const bodies = fc.array(fc.uint8Array({ maxLength: 40 }));
  const property = fc.property(bodies, fc.integer({ min: 1, max: 50 }), (sent, chunkBytes) => {
    const stream = Buffer.concat(sent.map(framed));
    const responses = [];
    const reader = new ResponseReader((response) => responses.push(response));
    const chunk = Buffer.alloc(chunkBytes);
    for (let at = 0; at < stream.length; at += chunkBytes) reader.push(chunk.subarray(0, stream.copy(chunk, 0, at)));
    expect(responses).toEqual(sent.map(framed));
  });
  fc.assert(property, { seed: 5 });
});

test('the greeting of another protocol is refused before any memory is taken for it', () => {
  const reader = new ResponseReader(() => expect.fail('there is no response'));
  expect(() => reader.push(Buffer.from('HTTP/1.1 400 Bad Request'))).toThrow("not Kafka's protocol");
});
