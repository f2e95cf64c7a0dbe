#include "proto/scan_socket/frames.h"
#include <inttypes.h>
#include <math.h>
#include <string.h>

#define MAX_SCAN (UINT64_C(1) << 53) /* Times stay exact in a double. */

struct frame_header {
    char tag[4];
    uint32_t scans;
    uint64_t first_scan;
    int64_t mono_ns;
    uint32_t gap_cause, reserved;
};

_Static_assert(sizeof(struct frame_header) == FRAME_HEADER_SIZE, "the header has no padding");
_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
               "frames are copied as they lie in memory");

/* By their number on the wire. */
static const enum gap_cause gap_causes[] = {GAP_OVERRUN, GAP_RING, GAP_DISK, GAP_DAMAGED,
                                            GAP_RECORDED};

/* Each size has its own loop, in which memcpy is one move. */
static void copy_strided(uint8_t *to, size_t to_stride, const uint8_t *from, size_t from_stride,
                         size_t size, size_t count)
{
    if (size == 2)
        for (size_t i = 0; i < count; i++)
            memcpy(to + i * to_stride, from + i * from_stride, 2);
    else
        for (size_t i = 0; i < count; i++)
            memcpy(to + i * to_stride, from + i * from_stride, size == 4 ? 4 : 8);
}

void frame_encode(const struct block *block, const struct layout *layout, uint8_t *bytes)
{
    struct frame_header header = {
        "SCAN", (uint32_t)block->scans, block->first_scan, block->mono_ns, 0, 0};
    const size_t scan_size = layout_scan_size(layout);

    for (uint32_t number = 0; number < COUNT_OF(gap_causes); number++)
        if (gap_causes[number] == block->gap_before)
            header.gap_cause = number;
    memcpy(bytes, &header, sizeof header);
    bytes += sizeof header;
    for (size_t column = 0; column < layout->column_count && block->scans > 0; column++) {
        const size_t size = sample_size(layout->columns[column].type);

        copy_strided(bytes, scan_size, block->columns[column], size, size, block->scans);
        bytes += size;
    }
}

void frame_encode_end(uint8_t bytes[FRAME_HEADER_SIZE])
{
    memcpy(bytes, &(struct frame_header){.tag = "DONE"}, FRAME_HEADER_SIZE);
}

static bool begin_frame(struct frame_decoder *decoder, const struct frame_header *header,
                        struct error *error)
{
    if (memcmp(header->tag, "SCAN", sizeof header->tag) != 0)
        return fail(error,
                    "no frame begins after scan %" PRIu64 ": the one before holds more or fewer "
                    "bytes than its columns need",
                    decoder->next_scan);
    if (header->scans == 0)
        return true;
    if (header->first_scan < decoder->next_scan || header->first_scan > MAX_SCAN)
        return fail(error, "a frame begins at scan %" PRIu64 ", where scan %" PRIu64 " is next",
                    header->first_scan, decoder->next_scan);
    if (header->gap_cause >= COUNT_OF(gap_causes))
        return fail(error, "a frame has the unknown gap cause %" PRIu32, header->gap_cause);

    if (header->first_scan > decoder->next_scan)
        decoder->gap_ahead = gap_causes[header->gap_cause];
    decoder->next_scan = header->first_scan;
    decoder->scans_left = header->scans;
    decoder->frame_mono_ns = header->mono_ns;
    return true;
}

static void take_scans(struct frame_decoder *decoder, const uint8_t *bytes, size_t scans,
                       struct block *block)
{
    const struct layout *layout = decoder->layout;
    const size_t scan_size = layout_scan_size(layout);

    if (block->scans == 0) {
        block->first_scan = decoder->next_scan;
        block->gap_before = decoder->gap_ahead;
        decoder->gap_ahead = GAP_NONE;
    }
    for (size_t column = 0; column < layout->column_count; column++) {
        const size_t size = sample_size(layout->columns[column].type);
        void *samples = (uint8_t *)block->columns[column] + block->scans * size;

        copy_strided(samples, size, bytes, scan_size, size, scans);
        for (size_t i = 0; layout->columns[column].type == SAMPLE_F64 && i < scans; i++)
            if (isinf(((double *)samples)[i]))
                ((double *)samples)[i] = NAN;
        bytes += size;
    }
    block->scans += scans;
    decoder->next_scan += scans;
    decoder->scans_left -= (uint32_t)scans;

    const double later_ns = decoder->scans_left * 1e9 / layout->rate_hz;

    block->mono_ns =
        (double)decoder->frame_mono_ns > later_ns ? decoder->frame_mono_ns - (int64_t)later_ns : 0;
}

enum frame_result frame_decode(struct frame_decoder *decoder, const uint8_t **bytes,
                               const uint8_t *end, struct block *block, struct error *error)
{
    const size_t scan_size = layout_scan_size(decoder->layout);

    while (block->scans < block->capacity && !(block->scans > 0 && decoder->gap_ahead)) {
        const size_t size = (size_t)(end - *bytes), room = block->capacity - block->scans;
        struct frame_header header;

        if (size < (decoder->scans_left > 0 ? scan_size : sizeof header))
            return FRAME_NEEDS_BYTES;
        if (decoder->scans_left > 0) {
            size_t scans = size / scan_size < room ? size / scan_size : room;

            scans = scans < decoder->scans_left ? scans : decoder->scans_left;
            take_scans(decoder, *bytes, scans, block);
            *bytes += scans * scan_size;
            continue;
        }

        /* The end and a bad frame stay unread, to be met again once the block is handed on. */
        memcpy(&header, *bytes, sizeof header);
        if (!memcmp(header.tag, "DONE", sizeof header.tag))
            return block->scans > 0 ? FRAME_BLOCK : FRAME_ENDED;
        if (!begin_frame(decoder, &header, error))
            return block->scans > 0 ? FRAME_BLOCK : FRAME_BAD;
        *bytes += sizeof header;
    }
    return FRAME_BLOCK;
}
