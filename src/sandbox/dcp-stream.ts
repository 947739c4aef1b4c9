import { Datatype, MarkerFlag, Opcode, StreamEndReason, StreamFlag } from '../protocol/constants.js';
import {
  type DocumentLayout,
  ExtrasBytes,
  encodeMarker,
  encodeSystemEventExtras,
  type StreamRequest,
  writeDocumentMessage,
  writeLiveMarker,
} from '../protocol/dcp-messages.js';
import { NO_BYTES } from '../protocol/frame.js';
import { encodeRequest, type FrameBatch, type Request, uint32s, uint64s } from '../protocol/frame-writer.js';
import { encodeCollectionId } from '../protocol/keys.js';
import type { SandboxCounters } from './counters.js';
import type { DcpSettings } from './dcp-settings.js';
import type { ManifestEvent } from './manifest.js';
import { toWireItem, type ValueFormat } from './stored-value.js';
import type { StreamFilter } from './stream-filter.js';
import type { Item, VBucket } from './vbucket.js';

/** What a stream needs to know of its connection. */
export interface StreamContext {
  readonly settings: DcpSettings;
  readonly hasCollections: boolean;
  readonly datatypes: number;
  readonly counters: SandboxCounters;
}

/** Turns one vBucket's history into snapshots, a message at a time. */
export class DcpStream {
  /** True once the stream-end message was written. */
  hasEnded = false;
  private endReason?: StreamEndReason;
  private readonly endSeqno: bigint;
  private readonly layouts: Record<'mutation' | 'deletion' | 'expiration', DocumentLayout>;
  private readonly valueFormat: ValueFormat;
  private readonly keyPrefixes: Buffer[] = [];
  /** Everything up to here was sent, or is in `snapshot`. */
  private cursor: number;
  private isFirstSnapshot = true;
  private knownPurgeSeqno: number;
  private snapshot: Item[] = [];
  private nextIndex = 0;
  private owesSeqnoAdvance = false;

  constructor(
    readonly vBucket: VBucket,
    private readonly opaque: number,
    private readonly request: StreamRequest,
    private readonly filter: StreamFilter,
    private readonly context: StreamContext,
  ) {
    this.cursor = Number(request.startSeqno);
    this.endSeqno = request.flags & StreamFlag.toLatest ? BigInt(vBucket.highSeqno) : request.endSeqno;
    this.knownPurgeSeqno = vBucket.purgeSeqno;

    const { settings, datatypes } = context;
    const compression = settings.forcesCompression ? 'always' : 'asStored';
    this.valueFormat = {
      withBody: settings.wantsValues,
      withXattrs: settings.wantsXattrs,
      compression: datatypes & Datatype.snappy ? compression : 'never',
      datatypes,
    };
    const datatypeMask = settings.wantsXattrs ? datatypes | Datatype.xattr : datatypes;
    const layout = (opcode: number, extrasBytes: number, withBody = false): DocumentLayout => {
      return { opcode, extrasBytes, withBody, vBucket: vBucket.id, opaque, datatypeMask };
    };
    const usesV2 = settings.wantsDeleteTimes || context.hasCollections;
    const deletion = layout(Opcode.dcpDeletion, usesV2 ? ExtrasBytes.deletionV2 : ExtrasBytes.deletionV1);
    this.layouts = {
      mutation: layout(Opcode.dcpMutation, ExtrasBytes.mutation, settings.wantsValues),
      deletion,
      expiration: settings.wantsExpirations ? layout(Opcode.dcpExpiration, ExtrasBytes.expiration) : deletion,
    };
  }

  /** Makes the stream's end its next message, even in the middle of a snapshot. */
  end(reason: StreamEndReason): void {
    this.endReason ??= reason;
  }

  /** Writes one message. Returns false if there is none for now. */
  writeNext(batch: FrameBatch): boolean {
    if (this.hasEnded) return false;
    if (this.endReason !== undefined) {
      this.write(batch, { opcode: Opcode.dcpStreamEnd, extras: uint32s(this.endReason) });
      this.hasEnded = true;
    } else if (this.nextIndex < this.snapshot.length) {
      this.writeItem(batch, this.snapshot[this.nextIndex++]);
    } else if (this.owesSeqnoAdvance) {
      this.write(batch, { opcode: Opcode.dcpSeqnoAdvanced, extras: uint64s(BigInt(this.cursor)) });
      this.owesSeqnoAdvance = false;
    } else {
      return this.writeBetweenSnapshots(batch);
    }
    return true;
  }

  private writeBetweenSnapshots(batch: FrameBatch): boolean {
    const { purgeSeqno, highSeqno } = this.vBucket;
    this.snapshot = [];
    this.nextIndex = 0;
    const missedTombstones = purgeSeqno !== this.knownPurgeSeqno && this.cursor > 0 && this.cursor < purgeSeqno;
    if (this.filter.isEmpty) {
      this.end(StreamEndReason.filterEmpty);
      return this.writeNext(batch);
    }
    if (this.cursor >= this.endSeqno || missedTombstones) {
      this.end(missedTombstones ? StreamEndReason.rollback : StreamEndReason.done);
      return this.writeNext(batch);
    }
    if (this.cursor < highSeqno) return this.beginSnapshot(batch) || this.writeBetweenSnapshots(batch);
    this.isFirstSnapshot = false;
    return false;
  }

  /** Returns false if the filter leaves nothing to announce. */
  private beginSnapshot(batch: FrameBatch): boolean {
    const { vBucket } = this;
    const { hasCollections } = this.context;
    const isBackfill = this.isFirstSnapshot;
    const firstSeqno = this.cursor + 1;

    this.snapshot = vBucket.itemsAfter(this.cursor).filter((item) => this.filter.admit(item));
    this.cursor = vBucket.highSeqno;
    this.knownPurgeSeqno = vBucket.purgeSeqno;
    this.isFirstSnapshot = false;
    const lastSeqno = this.snapshot.at(-1)?.seqno;
    // A live stream is not told of writes that its filter hides.
    if (lastSeqno === undefined && !(isBackfill && hasCollections)) return false;

    this.owesSeqnoAdvance = hasCollections && lastSeqno !== this.cursor;
    const end = hasCollections ? this.cursor : (lastSeqno ?? this.cursor);
    if (isBackfill) this.writeBackfillMarker(batch, end);
    else writeLiveMarker(batch, vBucket.id, this.opaque, firstSeqno, end);
    return true;
  }

  private writeBackfillMarker(batch: FrameBatch, end: number): void {
    const { startSeqno, snapshotStart, snapshotEnd } = this.request;
    const marker = {
      start: startSeqno < snapshotEnd ? snapshotStart : startSeqno,
      end: BigInt(end),
      flags: MarkerFlag.disk | MarkerFlag.checkpoint,
      purgeSeqno: BigInt(this.vBucket.purgeSeqno),
    };
    this.write(batch, {
      opcode: Opcode.dcpSnapshotMarker,
      ...encodeMarker(marker, this.context.settings.markerVersion),
    });
  }

  private writeItem(batch: FrameBatch, item: Item): void {
    const { collectionId, event } = item;
    if (item.kind === 'systemEvent') {
      if (event) this.writeEvent(batch, item.seqno, event);
      return;
    }
    const { counters, hasCollections } = this.context;
    const layout = this.layouts[item.kind];
    this.keyPrefixes[collectionId] ??= hasCollections ? encodeCollectionId(collectionId) : NO_BYTES;
    const keyPrefix = this.keyPrefixes[collectionId];
    if (item.wrapping || this.valueFormat.compression === 'always') {
      writeDocumentMessage(batch, { ...layout, withBody: true }, keyPrefix, toWireItem(item, this.valueFormat));
    } else {
      writeDocumentMessage(batch, layout, keyPrefix, item);
    }
    if (layout.opcode === Opcode.dcpMutation) counters.mutationsStreamed++;
    else if (layout.opcode === Opcode.dcpDeletion) counters.deletionsStreamed++;
    else counters.expirationsStreamed++;
  }

  private writeEvent(batch: FrameBatch, seqno: number, event: ManifestEvent): void {
    const ids = event.collectionId === undefined ? [event.scopeId] : [event.scopeId, event.collectionId];
    this.write(batch, {
      opcode: Opcode.dcpSystemEvent,
      extras: encodeSystemEventExtras(BigInt(seqno), event.type),
      key: event.name,
      value: Buffer.concat([uint64s(BigInt(event.manifestUid)), uint32s(...ids)]),
    });
  }

  private write(batch: FrameBatch, message: Request): void {
    batch.add(encodeRequest({ ...message, vBucket: this.vBucket.id }, this.opaque));
  }
}
