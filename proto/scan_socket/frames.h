/* The frames of scans that follow the greeting. docs/scan-socket.md describes them. */
#pragma once
#include "base/scans.h"

enum { FRAME_HEADER_SIZE = 32 };

/* Writes FRAME_HEADER_SIZE + scans × layout_scan_size bytes. Without scans it is a sign of life. */
void frame_encode(const struct block *block, const struct layout *layout, uint8_t *bytes);
void frame_encode_end(uint8_t bytes[FRAME_HEADER_SIZE]);

/* Start with {.layout = ...}. */
struct frame_decoder {
    const struct layout *layout;
    uint64_t next_scan;
    uint32_t scans_left; /* In the present frame. */
    int64_t frame_mono_ns;
    enum gap_cause gap_ahead;
};

enum frame_result {
    FRAME_NEEDS_BYTES,
    FRAME_BLOCK, /* The block is full, or ends early at a gap, at the end or at a bad frame. */
    FRAME_ENDED,
    FRAME_BAD,
};

/* Adds whole scans to the block, and moves *bytes past what it used. The block's mono_ns is 0 if
 * the feeder gave none. Allocates nothing. */
enum frame_result frame_decode(struct frame_decoder *decoder, const uint8_t **bytes,
                               const uint8_t *end, struct block *block, struct error *error);
