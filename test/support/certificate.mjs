// Makes a certificate for loopback that the test workers and their children trust.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { generate } from 'selfsigned';

export async function makeCertificate() {
  const altNames = [
    { type: 2, value: 'localhost' },
    { type: 2, value: 'api.test' },
    { type: 7, ip: '127.0.0.1' },
  ];
  const pems = await generate([{ name: 'commonName', value: 'localhost' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions: [{ name: 'subjectAltName', altNames }],
  });
  return { key: pems.private, cert: pems.cert };
}

export default async function setup() {
  const folder = mkdtempSync(join(tmpdir(), 'certificate-'));
  const { key, cert } = await makeCertificate();
  writeFileSync(join(folder, 'cert.pem'), cert);
  const network = Object.entries(process.env).filter(([name]) => /_proxy$|^NODE_EXTRA_CA_CERTS$/i.test(name));
  process.env.TEST_NETWORK = JSON.stringify(Object.fromEntries(network));
  Object.assign(process.env, { NODE_EXTRA_CA_CERTS: join(folder, 'cert.pem'), TEST_KEY: key, TEST_CERT: cert });
  // Tests reach loopback only, and read their own settings only. The package's tests give npm its network back.
  for (const name of Object.keys(process.env)) {
    if (/^(?:\w+_proxy|otel_\w+|http_instrumentation_\w+|force_color|no_color)$/i.test(name)) delete process.env[name];
  }
  return () => rmSync(folder, { recursive: true });
}
