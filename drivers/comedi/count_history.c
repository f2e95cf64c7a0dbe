#include "drivers/comedi/count_history.h"
#include "base/clock.h"
#include <math.h>

static const int64_t LONGEST_INTERVAL_NS = NS_PER_S; /* Too long to assume a steady speed. */

/* Reads that close together say little about the rate. */
enum { READS_FOR_RATE = 8 };

static struct count_read *read_number(struct count_history *history, uint64_t number)
{
    return &history->reads[number % COUNT_HISTORY_SIZE];
}

void count_history_clear(struct count_history *history)
{
    history->added = history->oldest_needed = 0;
}

static bool may_have_wrapped(struct count_history *history, int64_t interval_ns)
{
    const uint64_t first = history->added > READS_FOR_RATE ? history->added - READS_FOR_RATE : 0;
    const struct count_read *from = read_number(history, first);
    const struct count_read *to = read_number(history, history->added - 1);

    return fabs((double)(to->count - from->count)) * (double)interval_ns >
           history->max_code / 4.0 * (double)(to->mono_ns - from->mono_ns);
}

bool count_history_add(struct count_history *history, int64_t mono_ns, uint32_t code)
{
    const int64_t modulus = (int64_t)history->max_code + 1;
    int64_t count = code;

    if (history->added > 0) {
        const struct count_read *last = read_number(history, history->added - 1);
        const int64_t interval_ns = mono_ns - last->mono_ns;
        const int64_t ahead = ((code - last->count) % modulus + modulus) % modulus;

        if (interval_ns > LONGEST_INTERVAL_NS || may_have_wrapped(history, interval_ns))
            return false;
        count = last->count + (ahead < modulus / 2 ? ahead : ahead - modulus);
    }
    if (history->added - history->oldest_needed == COUNT_HISTORY_SIZE)
        history->oldest_needed++;
    *read_number(history, history->added++) = (struct count_read){mono_ns, count};
    return true;
}

uint32_t count_history_at(struct count_history *history, int64_t mono_ns)
{
    const int64_t modulus = (int64_t)history->max_code + 1;

    while (history->oldest_needed + 1 < history->added &&
           read_number(history, history->oldest_needed + 1)->mono_ns <= mono_ns)
        history->oldest_needed++;

    const struct count_read *before = read_number(history, history->oldest_needed);
    int64_t count = before->count;

    if (history->oldest_needed + 1 < history->added && mono_ns > before->mono_ns) {
        const struct count_read *after = read_number(history, history->oldest_needed + 1);

        count += llround((double)(after->count - count) * (double)(mono_ns - before->mono_ns) /
                         (double)(after->mono_ns - before->mono_ns));
    }
    return (uint32_t)((count % modulus + modulus) % modulus);
}
