/* Raw scans, as every source gives them and as the archive keeps them. */
#pragma once
#include "base/error.h"
#include <jansson.h>
#include <stdint.h>

enum { MAX_COLUMNS = 64, NAME_SIZE = 48 };

enum sample_type { SAMPLE_U16, SAMPLE_U32, SAMPLE_F64 };

enum reading_kind {
    READING_VOLTS,    /* A converter's codes (0 and max_code are clipped), or volts in F64. */
    READING_COUNTER,  /* A counter that wraps after max_code. */
    READING_REGISTER, /* F64: a slow channel's last decoded register, NaN while it is stale. */
    READING_VALUE,    /* F64: physical and SI already, so never calibrated or zeroed. */
};

/* One recorded signal. In F64 columns NaN means that there is no reading. */
struct column {
    char name[NAME_SIZE]; /* A channel's, or that with _b, _direction or _index after it. */
    enum sample_type type;
    enum reading_kind kind;
    uint32_t max_code;
    double code_origin, to_volts[4]; /* volts = sum of to_volts[k] × (code − code_origin)^k */
    double delay_s;                  /* Sampled this long after its scan's time. */
    char unit[NAME_SIZE];            /* The SI unit of a READING_VALUE. */
};

struct layout {
    double rate_hz; /* What the board really gave. Time is the scan index over this. */
    size_t column_count;
    struct column columns[MAX_COLUMNS];
    bool simulated; /* A simulator made these scans. The mark goes wherever they are copied. */
};

enum gap_cause {
    GAP_NONE,
    GAP_OVERRUN,  /* The board's or the socket's buffer overflowed. */
    GAP_RING,     /* A reader fell a whole ring behind, as when the disk stalls. */
    GAP_DISK,     /* The archive could not be written. */
    GAP_DAMAGED,  /* A stored block fails its checksum. */
    GAP_RECORDED, /* The imported file or the replayed run has a hole. */
};

/* Consecutive scans, a column at a time. Where first_scan jumps ahead there is a gap. */
struct block {
    uint64_t first_scan;
    size_t scans, capacity;
    int64_t mono_ns;           /* CLOCK_MONOTONIC when the last scan was due. */
    enum gap_cause gap_before; /* Why first_scan jumps, if it does. */
    void *columns[MAX_COLUMNS];
};

size_t sample_size(enum sample_type type);
const char *gap_cause_name(enum gap_cause cause);
enum gap_cause gap_cause_named(const char *name); /* GAP_RECORDED if unknown. */

/* A column of an ideal converter whose codes 0 to max_code span min_v to max_v. */
struct column column_of_converter(const char *name, uint32_t max_code, double min_v, double max_v);

/* Volts for a converter's code, which may be a mean; any other sample as it is. */
double column_reading(const struct column *column, double sample);

int layout_find(const struct layout *layout, const char *name); /* Its index, or -1. */
size_t layout_scan_size(const struct layout *layout);
json_t *layout_to_json(const struct layout *layout);
MUST_CHECK bool layout_from_json(struct layout *layout, const json_t *json, struct error *error);

void block_init(struct block *block, const struct layout *layout, size_t capacity);
void block_destroy(struct block *block);

/* A view of `scans` scans from `offset` on. It shares the block's memory. */
struct block block_slice(const struct block *block, const struct layout *layout, size_t offset,
                         size_t scans);

/* Copies the samples of `from` to the end of `to`, which must have room. */
void block_append(struct block *to, const struct block *from, const struct layout *layout);

/* One sample of any type; for code that is not hot. */
static inline double block_sample(const struct block *block, const struct layout *layout,
                                  size_t column, size_t scan)
{
    switch (layout->columns[column].type) {
    case SAMPLE_U16:
        return ((const uint16_t *)block->columns[column])[scan];
    case SAMPLE_U32:
        return ((const uint32_t *)block->columns[column])[scan];
    default:
        return ((const double *)block->columns[column])[scan];
    }
}
