/* Labels with subscripts and superscripts, and text made safe for HTML and SVG. */
#include "base/memory.h"
#include "base/text.h"
#include "document/parts.h"
#include <ctype.h>
#include <string.h>

/* A stretch of a label on one level: '_' below the line, '^' above it, 0 on it. */
struct label_span {
    const char *text;
    size_t length;
    char level;
};

static bool opens_markup(const char *at)
{
    return (at[0] == '_' || at[0] == '^') && at[1] == '{' && strchr(at, '}');
}

static bool next_span(const char **rest, struct label_span *span)
{
    const char *at = *rest;

    if (opens_markup(at)) {
        *span = (struct label_span){at + 2, strcspn(at + 2, "}"), at[0]};
        *rest = span->text + span->length + 1;
        return true;
    }
    while (**rest && !opens_markup(*rest))
        ++*rest;
    *span = (struct label_span){at, *rest - at, 0};
    return span->length > 0;
}

static void write_escaped(FILE *stream, const char *text, size_t length)
{
    const bool is_utf8 = text_is_utf8(text, length);

    for (size_t i = 0; i < length; i++) {
        const unsigned char c = text[i];

        if (c == '<' || c == '>' || c == '&' || c == '"')
            fputs(c == '<' ? "&lt;" : c == '>' ? "&gt;" : c == '&' ? "&amp;" : "&quot;", stream);
        else if (c < ' ' && c != '\n') /* XML cannot hold these, even escaped. */
            fputc(' ', stream);
        else
            fputc(c < 0x80 || is_utf8 ? c : '?', stream);
    }
}

void html_write_text(FILE *stream, const char *open, const char *text, const char *close)
{
    fputs(open, stream);
    write_escaped(stream, text, strlen(text));
    fputs(close, stream);
}

void html_write_label(FILE *stream, const char *open, const char *label, const char *close)
{
    fputs(open, stream);
    for (struct label_span span; next_span(&label, &span);) {
        if (span.level)
            fputs(span.level == '_' ? "<sub>" : "<sup>", stream);
        write_escaped(stream, span.text, span.length);
        if (span.level)
            fputs(span.level == '_' ? "</sub>" : "</sup>", stream);
    }
    fputs(close, stream);
}

/* With dy, since not every program that takes SVG knows baseline-shift. */
void markup_write_svg(FILE *stream, const char *label)
{
    int shift = 0;

    for (struct label_span span; next_span(&label, &span);) {
        const int wanted = span.level == '_' ? 3 : span.level == '^' ? -4 : 0;
        const bool shifted = wanted || shift;

        if (shifted)
            fprintf(stream, "<tspan dy=\"%d\"%s>", wanted - shift,
                    wanted ? " font-size=\"76%\"" : "");
        write_escaped(stream, span.text, span.length);
        if (shifted)
            fputs("</tspan>", stream);
        shift = wanted;
    }
}

static const char *greek_name(const char *at)
{
    static const char *const names[][2] = {
        {"α", "alpha"},  {"β", "beta"}, {"Δ", "d"},   {"η", "eta"},   {"θ", "theta"},
        {"λ", "lambda"}, {"ν", "nu"},   {"ρ", "rho"}, {"σ", "sigma"}, {"φ", "phi"},
    };

    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (!strncmp(at, names[i][0], 2))
            return names[i][1];
    return NULL;
}

char *markup_plain(const char *label)
{
    AUTO_FREE char *plain = allocate(4 * strlen(label) + 1, 1);
    char *end = plain;

    for (struct label_span span; next_span(&label, &span);) {
        if (span.level == '_' && end - plain >= 5 && !strncmp(end - 5, "sigma", 5))
            *end++ = '_'; /* "sigma_n" can be read, and "sigman" cannot. */
        if (span.level == '^' && end > plain && isdigit(end[-1] & 0xFF))
            *end++ = '^';
        for (size_t i = 0; i < span.length; i++) {
            const char *name = greek_name(span.text + i);

            if (name) {
                end = stpcpy(end, name);
                i++;
            } else {
                *end++ = span.text[i];
            }
        }
    }
    return text_printable(plain);
}

size_t markup_characters(const char *text)
{
    size_t count = 0;

    for (; *text; text++)
        count += (*text & 0xC0) != 0x80;
    return count;
}

/* The widths are those of Helvetica's narrow and wide letters. A subscript is 76 % as large. */
double markup_width(const char *label)
{
    double width = 0;

    for (struct label_span span; next_span(&label, &span);)
        for (size_t i = 0; i < span.length; i++) {
            const char c = span.text[i];
            const double letter = strchr(" ,.:;()[]ijlft'", c) ? 0.35 : 0.64;

            if ((c & 0xC0) != 0x80)
                width += span.level ? 0.76 * letter : letter;
        }
    return width;
}

char *label_from_text(const char *text)
{
    char *label = allocate(4 * strlen(text) + 1, 1), *end = label;

    for (; *text; text++) {
        *end++ = *text;
        if (opens_markup(text))
            end = stpcpy(end, "_{}"); /* Invisible; it separates _ or ^ from the brace. */
    }
    return label;
}

char *name_as_words(const char *name)
{
    char *words = copy_text(name ? name : "");

    for (char *c = words; (c = strchr(c, '_'));)
        *c = ' ';
    return words;
}
