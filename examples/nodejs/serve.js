// The launch of a Gyre plugin, and gRPC calls without streams.
'use strict';

const http2 = require('node:http2');
const path = require('node:path');
const { selfSigned } = require('./certificate.js');
const { decode } = require('./protobuf.js');

const OK = 0, UNKNOWN = 2, UNIMPLEMENTED = 12;
const PREFIX_BYTES = 5; // of a gRPC message: a flag for compression, and the length

// A ParamError has Gyre show the user the line of that Param.
class ParamError extends Error {
  constructor(param, message) {
    super(message);
    this.param = param;
  }
}

function answer(stream, status, message, error) {
  stream.respond({ ':status': 200, 'content-type': 'application/grpc' }, { waitForTrailers: true });
  stream.on('wantTrailers', () => stream.sendTrailers({
    'grpc-status': status,
    ...(error && { 'grpc-message': encodeURIComponent(error.message) }),
    ...(error?.param && { 'gyre-param-bin': Buffer.from(error.param).toString('base64') }),
  }));
  if (!message) return stream.end();
  const prefix = Buffer.alloc(PREFIX_BYTES);
  prefix.writeUInt32BE(message.length, 1);
  stream.end(Buffer.concat([prefix, message]));
}

function call(stream, method) {
  stream.on('error', () => {}); // the host has given up on the call
  if (!method) return answer(stream.resume(), UNIMPLEMENTED);
  const chunks = [];
  stream.on('data', (chunk) => chunks.push(chunk));
  stream.on('end', () => {
    if (stream.destroyed) return;
    try {
      answer(stream, OK, method(decode(Buffer.concat(chunks).subarray(PREFIX_BYTES))));
    } catch (error) {
      answer(stream, UNKNOWN, null, error);
    }
  });
}

// serve answers the host with methods, which go from a decoded request to an
// encoded response, and are named as in "PluginService/Describe".
function serve(methods) {
  if (process.env.GYRE_PLUGIN !== 'dds') {
    console.error('This is a plugin for Gyre, which launches it when the configuration names it.');
    process.exit(2);
  }
  process.on('SIGHUP', () => {}); // it is meant for the host
  process.stdin.on('close', () => process.exit(0)).resume(); // the host is done, or dead

  const { key, certificate } = selfSigned();
  const server = http2.createSecureServer({
    key, cert: certificate.toString(),
    ca: process.env.PLUGIN_CLIENT_CERT, requestCert: true, rejectUnauthorized: true,
  });
  server.on('stream', (stream, headers) => call(stream, methods[headers[':path'].replace('/gyre.plugin.v1.', '')]));
  const socket = path.join(process.env.PLUGIN_UNIX_SOCKET_DIR, 'plugin');
  server.listen(socket, () => console.log(`1|1|unix|${socket}|grpc|${certificate.raw.toString('base64').replace(/=+$/, '')}`));
}

module.exports = { ParamError, serve };
