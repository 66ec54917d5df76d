// An HTTP request with AMT's digest authentication.
import { request as plainRequest } from 'node:http';
import { request as tlsRequest } from 'node:https';
import { text } from 'node:stream/consumers';
import { DigestClient } from 'digest-fetch';
import type { AmtAccount } from './account.ts';

interface Post {
  readonly headers: Record<string, string>;
  readonly body: string;
  readonly signal: AbortSignal;
}

export interface HttpReply {
  readonly status: number;
  readonly body: string;
  readonly headers: { get(name: string): string | undefined };
}

/**
 * Node's own fetch accepts only a certificate that an authority has signed, and AMT makes its own.
 * Like amtterm, we do not check it.
 */
function send(url: string, { headers, body, signal }: Post): Promise<HttpReply> {
  const request = url.startsWith('https:') ? tlsRequest : plainRequest;
  const options = { method: 'POST', headers, signal, agent: false, rejectUnauthorized: false };
  return new Promise((resolve, reject) => {
    const sent = request(url, options, (response) => {
      const get = (name: string): string | undefined => response.headers[name]?.toString();
      const status = response.statusCode ?? 0;
      text(response).then((body) => resolve({ status, body, headers: { get } }), reject);
    });
    sent.on('error', reject).end(body);
  });
}

class AmtClient extends DigestClient {
  override getClient(): Promise<typeof send> {
    return Promise.resolve(send);
  }
}

export function post({ user, password }: AmtAccount, url: string, what: Post): Promise<HttpReply> {
  // The method is part of the digest.
  return new AmtClient(user, password).fetch(url, {
    method: 'POST',
    ...what,
  }) as Promise<HttpReply>;
}
