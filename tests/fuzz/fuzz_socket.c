/* The scan socket as the daemon hears it: a greeting line, then frames that come in pieces. */
#include "base/memory.h"
#include "proto/scan_socket/frames.h"
#include "proto/scan_socket/greeting.h"
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* So that frames are reached without a valid greeting too. */
static const char plain_greeting[] =
    "{\"protocol\":\"propdyno-scans/1\",\"source\":\"live\",\"rate_hz\":1000,\"columns\":["
    "{\"name\":\"a\",\"type\":\"u16\",\"kind\":\"volts\",\"max_code\":4095,\"to_volts\":[0,1,0,0]},"
    "{\"name\":\"b\",\"type\":\"u32\",\"kind\":\"counter\",\"max_code\":65535},"
    "{\"name\":\"c\",\"type\":\"f64\",\"kind\":\"volts\"}]}";

static void decode(const struct layout *layout, const uint8_t *next, const uint8_t *end)
{
    struct frame_decoder decoder = {.layout = layout};
    const uint8_t *arrived = next;
    uint64_t next_scan = 0;
    struct block block;
    struct error error;

    block_init(&block, layout, 7);
    for (;;) {
        const enum frame_result result = frame_decode(&decoder, &next, arrived, &block, &error);

        if (result == FRAME_NEEDS_BYTES && arrived < end) {
            arrived += end - arrived < 13 ? end - arrived : 13;
            continue;
        }
        if (result != FRAME_BLOCK)
            break;
        /* Time never runs backwards, and never jumps without a cause. */
        if (block.scans == 0 || block.first_scan < next_scan ||
            (block.first_scan > next_scan) != (block.gap_before != GAP_NONE))
            abort();
        next_scan = block.first_scan + block.scans;
        block.scans = 0;
    }
    block_destroy(&block);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const uint8_t *line_end = memchr(data, '\n', size);
    char *line = format_text("%.*s", line_end ? (int)(line_end - data) : 0, (const char *)data);
    struct source_info greeting;
    struct error error;

    if (greeting_parse(&greeting, line, &error) && line_end) {
        decode(&greeting.layout, line_end + 1, data + size);
    } else {
        source_info_destroy(&greeting);
        if (!greeting_parse(&greeting, plain_greeting, &error))
            abort();
        decode(&greeting.layout, data, data + size);
    }
    source_info_destroy(&greeting);
    free(line);
    return 0;
}
