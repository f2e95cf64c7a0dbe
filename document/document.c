#include "base/json.h"
#include "base/memory.h"
#include "document/parts.h"
#include <stdarg.h>
#include <stdlib.h>

/* Sets `text` from the calling function's `format` and the arguments after it. */
#define FORMAT_ARGUMENTS(text)                                                                     \
    do {                                                                                           \
        va_list list;                                                                              \
        va_start(list, format);                                                                    \
        if (vasprintf(&(text), format, list) < 0)                                                  \
            abort();                                                                               \
        va_end(list);                                                                              \
    } while (0)

struct document *document_new(void)
{
    struct document *document = allocate(1, sizeof *document);

    document->result = json_pack("{s[]}", "warnings");
    return document;
}

void document_free(struct document *document)
{
    if (!document)
        return;
    for (size_t i = 0; i < document->part_count; i++) {
        struct part *part = &document->parts[i];

        for (size_t k = 0; k < part->column_count; k++) {
            free(part->columns[k].label);
            free(part->columns[k].unit);
            json_decref(part->columns[k].cells);
        }
        free(part->columns);
        free(part->text);
        free(part->label);
        plot_free(part->plot);
    }
    free(document->parts);
    free(document->title);
    json_decref(document->result);
    free(document);
}

json_t *document_result(struct document *document)
{
    return document->result;
}

struct part *document_add_part(struct document *document, struct part part)
{
    document->parts = grow_by_one(document->parts, document->part_count, sizeof part);
    document->parts[document->part_count] = part;
    return &document->parts[document->part_count++];
}

void document_title(struct document *document, const char *format, ...)
{
    AUTO_FREE char *old = document->title; /* It may be among the arguments. */

    FORMAT_ARGUMENTS(document->title);
}

const char *document_title_text(const struct document *document)
{
    return document->title ? document->title : "";
}

void document_heading(struct document *document, const char *format, ...)
{
    struct part *part = document_add_part(document, (struct part){.kind = PART_HEADING});

    FORMAT_ARGUMENTS(part->text);
}

void document_paragraph(struct document *document, const char *format, ...)
{
    struct part *part = document_add_part(document, (struct part){.kind = PART_PARAGRAPH});

    FORMAT_ARGUMENTS(part->text);
}

void document_warning(struct document *document, const char *format, ...)
{
    struct part *part = document_add_part(document, (struct part){.kind = PART_WARNING});

    FORMAT_ARGUMENTS(part->text);
    json_array_append_new(json_object_get(document->result, "warnings"),
                          json_from_text(part->text));
}

void document_fact(struct document *document, const char *label, const char *format, ...)
{
    struct part *part =
        document_add_part(document, (struct part){.kind = PART_FACT, .label = copy_text(label)});

    FORMAT_ARGUMENTS(part->text);
}

void document_append(struct document *document, struct document *part)
{
    for (size_t i = 0; i < part->part_count; i++)
        document_add_part(document, part->parts[i])->depth += part->title != NULL;
    part->part_count = 0;
    json_array_extend(json_object_get(document->result, "warnings"),
                      json_object_get(part->result, "warnings"));
    document_free(part);
}

void document_join(struct document *document, struct document *chapter)
{
    if (chapter->title) {
        document_add_part(document, (struct part){.kind = PART_HEADING,
                                                  .text = copy_text(chapter->title),
                                                  .is_chapter = true});
        json_put_text(chapter->result, "title", chapter->title);
    }
    if (!json_object_get(document->result, "chapters"))
        json_object_set_new(document->result, "chapters", json_array());
    json_array_append(json_object_get(document->result, "chapters"), chapter->result);
    document_append(document, chapter);
}
