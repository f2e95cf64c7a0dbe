#include "table/format.h"
#include "table/heading.h"
#include <stdlib.h>
#include <string.h>

static const char *cell_or_nothing(const struct cells *cells, size_t index)
{
    return cells && index < cells->count ? cells->items[index] : "";
}

void format_set_columns(struct table_format *format, const struct cells *headings,
                        const struct cells *units, size_t width)
{
    for (format->width = 0; format->width < width; format->width++)
        heading_read(&format->columns[format->width], cell_or_nothing(headings, format->width),
                     cell_or_nothing(units, format->width), format->width);
}

void format_clear_columns(struct table_format *format)
{
    for (size_t i = 0; i < format->width; i++)
        heading_free(&format->columns[i]);
    free(format->header_text);
    free(format->units_text);
    format->header_text = format->units_text = NULL;
    format->width = format->min_cells = format->header_line = 0;
    format->has_spans = false;
    memset(format->numeric, 0, sizeof format->numeric);
}
