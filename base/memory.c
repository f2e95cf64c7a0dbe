#include "base/memory.h"
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *or_abort(void *memory)
{
    if (!memory) {
        fputs("out of memory\n", stderr);
        abort();
    }
    return memory;
}

void *allocate(size_t count, size_t size)
{
    return or_abort(calloc(count ? count : 1, size ? size : 1));
}

void *reallocate(void *items, size_t count, size_t size)
{
    return or_abort(reallocarray(items, count ? count : 1, size ? size : 1));
}

void *grow_by_one(void *items, size_t count, size_t size)
{
    const bool is_full = (count & (count - 1)) == 0; /* The capacity is a power of two. */

    return is_full ? reallocate(items, count ? 2 * count : 1, size) : items;
}

char *copy_text(const char *text)
{
    return or_abort(strdup(text));
}

char *format_text(const char *format, ...)
{
    char *text;
    va_list arguments;

    va_start(arguments, format);
    const int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return or_abort(length < 0 ? NULL : text);
}

void free_variable(void *variable)
{
    void *memory;

    memcpy(&memory, variable, sizeof memory);
    free(memory);
}
