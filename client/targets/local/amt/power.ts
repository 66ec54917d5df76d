// Power through WS-Management.
import { randomUUID } from 'node:crypto';
import { request } from 'node:http';
import type { Socket } from 'node:net';
import { text } from 'node:stream/consumers';
import { DigestClient } from 'digest-fetch';
import { causeOf, Failure } from '../../../../text/failure.ts';
import { ExitStatus } from '../../../runtime/exit-status.ts';
import type { Io } from '../../../runtime/io.ts';
import { formatAddress } from '../address.ts';
import { type AmtAccount, tlsAdvice } from './account.ts';
import { connectToKnown } from './certificate.ts';

const PORT = 16992;
const TLS_PORT = 16993;
const TIMEOUT_SECONDS = 20;
const POWER_STATES = { on: 2, off: 8, reset: 10 } as const;
const CIM = 'http://schemas.dmtf.org/wbem/wscim/1/cim-schema/2';
const SERVICE = `${CIM}/CIM_PowerManagementService`;
const ADDRESSING = 'http://schemas.xmlsoap.org/ws/2004/08/addressing';

export type PowerChange = keyof typeof POWER_STATES;

interface Post {
  readonly headers: Record<string, string>;
  readonly body: string;
  readonly signal: AbortSignal;
}

interface HttpReply {
  readonly status: number;
  readonly body: string;
  readonly headers: { get(name: string): string | undefined };
}

/** With `socket`, the request goes over that connection. */
function send(url: string, what: Post, socket?: Socket): Promise<HttpReply> {
  const { headers, body, signal } = what;
  const way = socket ? { createConnection: () => socket } : { agent: false };
  return new Promise((resolve, reject) => {
    const options = { method: 'POST', protocol: 'http:', headers, signal, ...way };
    const sent = request(url, options, (response) => {
      const get = (name: string): string | undefined => response.headers[name]?.toString();
      const status = response.statusCode ?? 0;
      text(response).then((body) => resolve({ status, body, headers: { get } }), reject);
    });
    sent.on('error', reject).end(body);
  });
}

/** With AMT's digest authentication. Node's own fetch would refuse AMT's certificate. */
function post(io: Io, account: AmtAccount, url: string, what: Post): Promise<HttpReply> {
  const { host, user, password, usesTls } = account;
  const client = new DigestClient(user, password);
  client.getClient = () =>
    Promise.resolve(async (_: string, signed: Post) => {
      if (!usesTls) return send(url, signed);
      const socket = await connectToKnown(io, { host, port: TLS_PORT }, what.signal);
      return send(url, signed, socket).finally(() => socket.destroy());
    });
  // The method is part of the digest.
  return client.fetch(url, { method: 'POST', ...what }) as Promise<HttpReply>;
}

function envelope(url: string, state: number): string {
  return `<?xml version="1.0" encoding="UTF-8"?>
<s:Envelope xmlns:s="http://www.w3.org/2003/05/soap-envelope" xmlns:a="${ADDRESSING}"
    xmlns:w="http://schemas.dmtf.org/wbem/wsman/1/wsman.xsd" xmlns:p="${SERVICE}">
  <s:Header>
    <a:Action s:mustUnderstand="true">${SERVICE}/RequestPowerStateChange</a:Action>
    <a:To s:mustUnderstand="true">${url}</a:To>
    <w:ResourceURI s:mustUnderstand="true">${SERVICE}</w:ResourceURI>
    <a:MessageID s:mustUnderstand="true">uuid:${randomUUID()}</a:MessageID>
    <a:ReplyTo><a:Address>${ADDRESSING}/role/anonymous</a:Address></a:ReplyTo>
    <w:SelectorSet>
      <w:Selector Name="Name">Intel(r) AMT Power Management Service</w:Selector>
    </w:SelectorSet>
  </s:Header>
  <s:Body>
    <p:RequestPowerStateChange_INPUT>
      <p:PowerState>${state}</p:PowerState>
      <p:ManagedElement>
        <a:Address>${ADDRESSING}/role/anonymous</a:Address>
        <a:ReferenceParameters>
          <w:ResourceURI>${CIM}/CIM_ComputerSystem</w:ResourceURI>
          <w:SelectorSet><w:Selector Name="Name">ManagedSystem</w:Selector></w:SelectorSet>
        </a:ReferenceParameters>
      </p:ManagedElement>
    </p:RequestPowerStateChange_INPUT>
  </s:Body>
</s:Envelope>`;
}

/** Returns AMT's ReturnValue, which is 0 for success. */
export async function requestPower(
  io: Io,
  account: AmtAccount,
  change: PowerChange,
): Promise<number> {
  const server = formatAddress({ host: account.host, port: account.usesTls ? TLS_PORT : PORT });
  const url = `${account.usesTls ? 'https' : 'http'}://${server}/wsman`;
  const fault = (what: string): Failure =>
    new Failure(`AMT at ${server}: ${what}`, ExitStatus.labFault);
  const signal = AbortSignal.timeout(TIMEOUT_SECONDS * 1000);
  const { status, body: answer } = await post(io, account, url, {
    headers: { 'Content-Type': 'application/soap+xml; charset=UTF-8' },
    body: envelope(url, POWER_STATES[change]),
    signal,
  }).catch((error: { errors?: unknown[] }) => {
    if (error instanceof Failure) throw error;
    // A name with several addresses fails with an error for each.
    const cause = causeOf(error.errors?.[0] ?? error);
    throw fault(
      (signal.aborted ? `no answer in ${TIMEOUT_SECONDS} s` : cause) + tlsAdvice(account),
    );
  });
  if (status === 401) throw fault(`the password of ${account.user} was refused`);
  const value = /<(?:\w+:)?ReturnValue\b[^>]*>\s*(\d+)/.exec(answer)?.[1];
  if (status === 200 && value) return Number(value);
  const reason = /<(?:\w+:)?Text\b[^>]*>([^<]{1,200})/.exec(answer)?.[1];
  throw fault(`${change} failed: ${reason ?? 'no ReturnValue'} (HTTP status ${status})`);
}
