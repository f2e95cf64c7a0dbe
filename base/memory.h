/* Allocation that ends the program when memory runs out. Bound sizes from input first. */
#pragma once
#include "base/error.h"

#define NEVER_NULL __attribute__((returns_nonnull))

NEVER_NULL void *allocate(size_t count, size_t size); /* Zeroed. */
NEVER_NULL void *reallocate(void *items, size_t count, size_t size);

/* Makes room for one item more in an array of `count` that only this function has grown. */
NEVER_NULL void *grow_by_one(void *items, size_t count, size_t size);

NEVER_NULL char *copy_text(const char *text);
NEVER_NULL PRINTF_LIKE(1) char *format_text(const char *format, ...);

/* `AUTO_FREE char *text = ...;` frees the memory on every way out of its block, as jansson's
 * json_auto_t does for JSON. Always give such a variable a value where it is declared. */
#define AUTO_FREE __attribute__((cleanup(free_variable)))
void free_variable(void *variable);

/* The same for a struct, such as `AUTO(points_destroy) struct points points = {0};`. */
#define AUTO(destroy) __attribute__((cleanup(destroy)))

/* And for a handle: DEFINE_AUTO(struct rig, rig_free) in its header allows
 * `AUTO_HANDLE(rig_free) struct rig *rig = ...;`. The function must take NULL. */
#define AUTO_HANDLE(release) __attribute__((cleanup(release##_variable)))
#define DEFINE_AUTO(type, release)                                                                 \
    static inline void release##_variable(__typeof__(type) **variable)                             \
    {                                                                                              \
        release(*variable);                                                                        \
    }
