// Node.js can sign, but cannot make a certificate, so this spells one out (RFC 5280).
'use strict';

const crypto = require('node:crypto');

function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const n = body.length;
  return Buffer.concat([Buffer.from([tag, ...(n < 128 ? [n] : n < 256 ? [0x81, n] : [0x82, n >> 8, n & 255])]), body]);
}
const sequence = (...parts) => der(0x30, ...parts);
const oid = (...bytes) => der(0x06, bytes);

// selfSigned returns a new private key, and its certificate for localhost.
exports.selfSigned = () => {
  const { publicKey, privateKey } = crypto.generateKeyPairSync('ed25519');
  const ed25519 = sequence(oid(43, 101, 112));
  const name = sequence(der(0x31, sequence(oid(85, 4, 3), der(0x0c, 'localhost'))));
  const body = sequence(
    der(0xa0, der(0x02, [2])), // version 3
    der(0x02, [1]), // the serial number
    ed25519,
    name, // the issuer
    sequence(der(0x17, '700101000000Z'), der(0x18, '99991231235959Z')), // the key ends with the process
    name, // the subject
    publicKey.export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(sequence(oid(85, 29, 17), der(0x04, sequence(der(0x82, 'localhost')))))), // subjectAltName
  );
  return {
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }),
    certificate: new crypto.X509Certificate(sequence(body, ed25519, der(0x03, [0], crypto.sign(null, body, privateKey)))),
  };
};
