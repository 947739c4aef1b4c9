/**
 * The layer of kafkajs below its consumer: connections, SASL and request encoding. Its consumer cannot be assigned
 * partitions, hides the bounds of record batches and lets some aborted records through, so we run the fetches.
 * These modules are not its public interface, which is why its version is pinned.
 */
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';

export interface Exchange<T> {
  readonly request: { apiKey: number; apiVersion: number; apiName: string; encode(): Promise<Encoder> };
  readonly response: { decode(payload: Buffer): Promise<T>; parse(decoded: T): Promise<T> };
}

export interface TopicList<T> {
  readonly topic: string;
  readonly partitions: T[];
}

export interface Broker {
  readonly versions: Readonly<Record<number, { readonly maxVersion: number } | undefined>>;
  readonly connectionPool: { send<T>(exchange: Exchange<T>): Promise<T> };
  connect(): Promise<void>;
  listOffsets(request: {
    isolationLevel: number;
    topics: TopicList<{ partition: number; timestamp: number }>[];
  }): Promise<{ responses: TopicList<{ partition: number; offset: string }>[] }>;
  findGroupCoordinator(request: { groupId: string }): Promise<{ coordinator: { host: string; port: number } }>;
  offsetCommit(request: {
    groupId: string;
    groupGenerationId: number;
    memberId: string;
    topics: TopicList<{ partition: number; offset: string }>[];
  }): Promise<unknown>;
}

export interface Encoder {
  writeInt8(value: number): Encoder;
  writeInt32(value: number): Encoder;
  writeUVarInt(value: number): Encoder;
  writeString(value: string): Encoder;
  writeBuffer(value: Buffer): Encoder;
}

export interface BrokerSettings {
  readonly host: string;
  readonly port: number;
  readonly sasl?: { mechanism: string; username: string; password: string };
  readonly connectionTimeout: number;
  socketFactory(handlers: { onConnect(): void }): Socket;
}

interface RequestQueue {
  readonly pending: readonly unknown[];
  scheduleCheckPendingRequests(this: RequestQueue): void;
}

interface Connection {
  chunks: Buffer[];
  readonly bytesBuffered: number;
  processData(this: Connection, data: Buffer): void;
}

const require = createRequire(import.meta.url);

/** Each part is loaded at its first use, so that a service without a Kafka bucket never pays for kafkajs. */
export function createEncoder(): Encoder {
  return new (require('kafkajs/src/protocol/encoder'))();
}

export function fetchRequest(fields: object): Exchange<unknown>['request'] {
  return require('kafkajs/src/protocol/requests/fetch/v11/request')(fields);
}

export function errorOfCode(code: number): Error {
  return require('kafkajs/src/protocol/error').createErrorFromCode(code);
}

let isMended = false;

function mendKafkajs(): void {
  if (isMended) return;
  isMended = true;
  calmRequestQueue();
  dropEmptyRemainders();
}

/** As shipped, it copies each response in order to join it to the nothing that the last one left over. */
function dropEmptyRemainders(): void {
  const connection: Connection = require('kafkajs/src/network/connection').prototype;
  const { processData } = connection;
  connection.processData = function (data: Buffer): void {
    processData.call(this, data);
    if (this.bytesBuffered === 0) this.chunks = [];
  };
}

/** As shipped, it re-arms a 1 ms timer for as long as a connection is open. */
function calmRequestQueue(): void {
  const requestQueue: RequestQueue = require('kafkajs/src/network/requestQueue').prototype;
  const scheduleCheck = requestQueue.scheduleCheckPendingRequests;
  requestQueue.scheduleCheckPendingRequests = function (): void {
    if (this.pending.length > 0) scheduleCheck.call(this);
  };
}

const ignore = (): void => undefined;
/** Every failure also reaches us as an exception. */
const logger = { debug: ignore, info: ignore, warn: ignore, error: ignore, namespace: (): object => logger };

/** It has one connection for fetches and one for all else. Requests have no timeout, which would take a polling timer. */
export function createBroker(settings: BrokerSettings): Broker {
  const BrokerClass: new (options: object) => Broker = require('kafkajs/src/broker');
  const ConnectionPool: new (options: object) => unknown = require('kafkajs/src/network/connectionPool');
  mendKafkajs();
  const connectionPool = new ConnectionPool({
    ...settings,
    logger,
    clientId: 'shadowset',
    enforceRequestTimeout: false,
  });
  return new BrokerClass({ connectionPool, logger });
}
