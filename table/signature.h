/* What the first bytes of a file say about it. */
#pragma once
#include "table/lines.h"

/* Finds the encoding and the size of its byte-order mark, or names the format that is not read. */
MUST_CHECK bool signature_judge(const unsigned char *head, size_t size,
                                enum line_encoding *encoding, size_t *mark_size,
                                struct error *error);
