/* Blocks of scans, and their extremes, as checksummed, lossless bytes (docs/archive.md). */
#pragma once
#include "base/scans.h"

enum { CODEC_MAX_SCANS = 32768 };

/* Working memory, for one thread. */
struct codec;

struct codec *codec_new(void);
void codec_free(struct codec *codec); /* Takes NULL. */

/* The most bytes that so many scans can take. */
size_t codec_bound(const struct layout *layout, size_t scans);

/* Encodes 1 to CODEC_MAX_SCANS scans, and returns their size. */
size_t codec_encode(struct codec *codec, const struct layout *layout, const struct block *block,
                    uint8_t *bytes);

/* Sets first_scan, scans and the samples. False for any bytes that are not a whole, sound block
 * of this layout and within the block's capacity. */
MUST_CHECK bool codec_decode(struct codec *codec, const struct layout *layout, const uint8_t *bytes,
                             size_t size, struct block *block);

/* The least and greatest samples are kept for cells that start at multiples of CELL_SCANS. */
enum { CELL_SCANS = 1024, EXTREMES_CAPACITY = 2 * (CODEC_MAX_SCANS / CELL_SCANS + 1) };

/* How many cells these scans touch. */
size_t extremes_cell_count(uint64_t first_scan, size_t scans);

/* Fills `extremes`, a block of the same layout, with every cell's least sample and then every
 * cell's greatest. NaN counts only where a cell holds nothing else. */
void extremes_of_block(struct block *extremes, const struct block *block,
                       const struct layout *layout);

/* The same for `count` samples from `from` on, of which there is at least one. */
void extremes_of_samples(enum sample_type type, const void *samples, size_t from, size_t count,
                         double *min, double *max);
