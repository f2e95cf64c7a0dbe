#include "archive/codec/residuals.h"

typedef uint64_t __attribute__((may_alias)) bits_of_double;

#define WORD uint16_t
#define NAMED(name) name##_16
#include "archive/codec/residual_loops.inc"

#define WORD uint32_t
#define NAMED(name) name##_32
#include "archive/codec/residual_loops.inc"

#define WORD bits_of_double
#define NAMED(name) name##_64
#include "archive/codec/residual_loops.inc"

enum { PROBES = 192 }; /* Enough samples to rank the predictors, and few beside a block's. */

const struct residual_loops *residual_loops(size_t width)
{
    if (width == sizeof(uint16_t))
        return &loops_16;
    return width == sizeof(uint32_t) ? &loops_32 : &loops_64;
}

/* About the bits that a difference takes. Being a logarithm, it lets rare spikes count little. */
static unsigned cost_of(uint64_t difference, size_t width)
{
    const unsigned unused = 64 - 8 * width;

    return 63 - __builtin_clzll(fold_64(difference << unused) >> unused | 1);
}

static uint64_t level_of(const struct residual_loops *loops, const void *samples, size_t count,
                         size_t stride)
{
    uint64_t sum = 0, probes = 0;

    if (loops->width == sizeof(double))
        return loops->get(samples, 0);
    for (size_t i = 0; i < count; i += stride, probes++)
        sum += loops->get(samples, i);
    return probes ? sum / probes : 0;
}

enum predictor residual_choose(const struct residual_loops *loops, const void *samples,
                               size_t count, uint64_t *seed)
{
    const size_t stride = count / PROBES | 1;
    const uint64_t level = level_of(loops, samples, count, stride);
    unsigned by_level = 0, by_previous = 0, by_slope = 0;

    for (size_t i = 2; i < count; i += stride) {
        const uint64_t x = loops->get(samples, i), previous = loops->get(samples, i - 1);

        by_level += cost_of(x - level, loops->width);
        by_previous += cost_of(x - previous, loops->width);
        by_slope += cost_of(x - 2 * previous + loops->get(samples, i - 2), loops->width);
    }
    if (by_level < by_previous && by_level < by_slope) {
        *seed = level;
        return PREDICT_SEED;
    }
    *seed = loops->get(samples, 0);
    return by_previous <= by_slope ? PREDICT_PREVIOUS : PREDICT_SLOPE;
}
