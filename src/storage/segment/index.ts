export { ColumnCache, WHOLE_SEGMENT } from './column-cache.js';
export { FieldPeeker } from './field-peeker.js';
export type { KafkaMeta } from './meta-shredder.js';
export { type OpenSegment, openSegment } from './open-segment.js';
export { MAX_SEGMENT_RAW_BYTES, MAX_SEGMENT_ROWS, SegmentBuilder } from './segment-builder.js';
export type * from './types.js';
