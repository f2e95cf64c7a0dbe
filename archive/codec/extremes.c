/* The least and greatest samples of a block, cell by cell. */
#include "archive/codec/codec.h"
#include <math.h>

size_t extremes_cell_count(uint64_t first_scan, size_t scans)
{
    return (first_scan % CELL_SCANS + scans + CELL_SCANS - 1) / CELL_SCANS;
}

/* Compared as signed numbers, for which every x86-64 has vector instructions. */
static void extremes_16(const uint16_t *samples, size_t count, double *min, double *max)
{
    int16_t low = INT16_MAX, high = INT16_MIN;

    for (size_t i = 0; i < count; i++) {
        const int16_t sample = (int16_t)(samples[i] ^ 0x8000);

        low = sample < low ? sample : low;
        high = sample > high ? sample : high;
    }
    *min = low + 0x8000;
    *max = high + 0x8000;
}

static void extremes_32(const uint32_t *samples, size_t count, double *min, double *max)
{
    uint32_t low = UINT32_MAX, high = 0;

    for (size_t i = 0; i < count; i++) {
        low = samples[i] < low ? samples[i] : low;
        high = samples[i] > high ? samples[i] : high;
    }
    *min = low;
    *max = high;
}

static void extremes_64(const double *samples, size_t count, double *min, double *max)
{
    double low = INFINITY, high = -INFINITY;

    for (size_t i = 0; i < count; i++) {
        low = samples[i] < low ? samples[i] : low;
        high = samples[i] > high ? samples[i] : high;
    }
    *min = low <= high ? low : NAN;
    *max = low <= high ? high : NAN;
}

void extremes_of_samples(enum sample_type type, const void *samples, size_t from, size_t count,
                         double *min, double *max)
{
    if (type == SAMPLE_U16)
        extremes_16((const uint16_t *)samples + from, count, min, max);
    else if (type == SAMPLE_U32)
        extremes_32((const uint32_t *)samples + from, count, min, max);
    else
        extremes_64((const double *)samples + from, count, min, max);
}

static void set_sample(enum sample_type type, void *samples, size_t index, double value)
{
    if (type == SAMPLE_U16)
        ((uint16_t *)samples)[index] = (uint16_t)value;
    else if (type == SAMPLE_U32)
        ((uint32_t *)samples)[index] = (uint32_t)value;
    else
        ((double *)samples)[index] = value;
}

void extremes_of_block(struct block *extremes, const struct block *block,
                       const struct layout *layout)
{
    const size_t cells = extremes_cell_count(block->first_scan, block->scans);

    extremes->first_scan = block->first_scan;
    extremes->scans = 2 * cells;
    for (size_t column = 0; column < layout->column_count; column++) {
        const enum sample_type type = layout->columns[column].type;

        for (size_t cell = 0, from = 0; cell < cells; cell++) {
            const size_t room = CELL_SCANS - (block->first_scan + from) % CELL_SCANS;
            const size_t count = room < block->scans - from ? room : block->scans - from;
            double min, max;

            extremes_of_samples(type, block->columns[column], from, count, &min, &max);
            set_sample(type, extremes->columns[column], cell, min);
            set_sample(type, extremes->columns[column], cells + cell, max);
            from += count;
        }
    }
}
