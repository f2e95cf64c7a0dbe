/* A document as one HTML file that loads nothing and runs nothing. */
#include "base/version.h"
#include "document/parts.h"

static const char screen_style[] =
    "html{background:#e9ecef}\n"
    "body{max-width:800px;margin:24px auto;padding:48px 56px;background:#fff;color:#1b1f24;"
    "font:14px/1.5 'Helvetica Neue',Helvetica,Arial,sans-serif;box-shadow:0 1px 6px #0003;"
    "overflow-wrap:break-word}\n"
    "h1{font-size:2em;line-height:1.2;margin:0 0 .7em;padding-bottom:.4em;"
    "border-bottom:3px solid #14508c}\n"
    "h2{font-size:1.4em;margin:1.8em 0 .6em;padding-bottom:.15em;border-bottom:1px solid #9aa4ae;"
    "color:#14508c}\n"
    "h3,h4{font-size:1.1em;margin:1.6em 0 .5em}\n"
    "h2 span{margin-right:.6em}\n"
    "p{margin:.7em 0;white-space:pre-line}\n"
    "sub,sup{font-size:.76em;line-height:0}\n"
    "a{color:inherit;text-decoration:none}a:hover{text-decoration:underline}\n"
    "nav ol{margin:0;padding-left:1.6em;line-height:1.8}\n"
    "dl{margin:.8em 0}\n"
    "dl div{display:grid;grid-template-columns:minmax(0,1fr) minmax(0,2fr);gap:1em;"
    "padding:.14em 0;border-bottom:1px solid #e6e9ec}\n"
    "dt{color:#4d5761}dd{margin:0;white-space:pre-line}\n"
    ".warning{padding:.4em .8em;border-left:4px solid #a86500;background:#fdf5e4}\n"
    "figure{margin:1.4em 0}\n"
    "figure>svg{display:block;width:100%;height:auto}\n"
    "caption,figcaption{font-size:.93em;color:#39424b;text-align:left;padding:.35em 0}\n"
    ".table{margin:1.4em 0;overflow-x:auto}\n"
    "table{width:100%;border-collapse:collapse;font-variant-numeric:tabular-nums}\n"
    "th,td{padding:.2em .55em;font-size:.9em;text-align:right;vertical-align:top}\n"
    ".narrow table{width:auto;min-width:60%}\n"
    ".wide th,.wide td{padding:.22em .35em;font-size:.8em}\n"
    "td{white-space:nowrap;border-bottom:1px solid #e6e9ec}\n"
    "th{border-top:1.5px solid;border-bottom:1px solid;line-height:1.3}\n"
    "th small{display:block;font-size:1em;font-weight:400;color:#4d5761}\n"
    "tr:last-child td{border-bottom:1.5px solid}\n"
    ".text{text-align:left;white-space:normal}td:not(.text)+.text,th:not(.text)+.text"
    "{padding-left:1.4em}\n"
    "footer{margin-top:3em;font-size:.85em;color:#4d5761}\n"
    "@media screen and (max-width:700px){body{margin:0;padding:16px}}\n";

static const char print_style[] =
    "@page{size:A4;margin:17mm 17mm 19mm;@bottom-right{content:counter(page) ' / ' counter(pages);"
    "font:8pt Helvetica,Arial,sans-serif}}\n"
    "@media print{html{background:none}\n"
    "body{max-width:none;margin:0;padding:0;box-shadow:none;font-size:9pt}\n"
    ".table{overflow:visible}\n"
    "h1,h2,h3,h4,caption,p:has(+figure){break-after:avoid}\n"
    "nav{margin-top:3em}nav+h2,.new-page{break-before:page;margin-top:0}\n"
    "figure{margin:1em 0}\n"
    "figure,tr,dl,.warning,.short{break-inside:avoid}\n"
    "footer{margin-top:1.5em;break-before:avoid}}\n";

enum {
    NARROW_COLUMNS = 4,         /* So few would look lost across the whole page. */
    WIDE_COLUMNS = 11,          /* So many fit an A4 page only in smaller type. */
    SHORT_ROWS = 24,            /* Under half a page, so it is printed in one piece. */
    FEWEST_CHAPTERS_LISTED = 3, /* Fewer need no table of contents. */
};

struct html_page {
    FILE *stream;
    int chapters, figures, tables;
};

static bool opens_chapter(const struct part *part)
{
    return part->is_chapter && part->depth == 0;
}

/* A chapter that begins with a plot starts a new page, so that its facts and the plot share it. */
static bool leads_with_plot(const struct part *chapter, const struct part *end)
{
    for (const struct part *part = chapter + 1; part < end && !opens_chapter(part); part++)
        if (part->kind == PART_PLOT || part->kind == PART_TABLE)
            return part->kind == PART_PLOT;
    return false;
}

static void write_heading(struct html_page *page, const struct part *part, const struct part *end)
{
    const int level = part->depth < 2 ? part->depth + 2 : 4;

    if (opens_chapter(part)) {
        page->chapters++;
        fprintf(page->stream, "<h2 id=\"chapter-%d\"%s><span>%d</span>", page->chapters,
                page->chapters > 1 && leads_with_plot(part, end) ? " class=\"new-page\"" : "",
                page->chapters);
    } else {
        fprintf(page->stream, "<h%d>", level);
    }
    html_write_text(page->stream, "", part->text, "");
    fprintf(page->stream, "</h%d>\n", level);
}

static void write_cell(FILE *stream, const struct part_column *column, size_t row)
{
    AUTO_FREE char *text = part_cell_text(column, row);

    if (column->is_text)
        html_write_text(stream, "<td class=\"text\">", text ? text : "", "</td>");
    else if (text && text[0] == '-')
        html_write_text(stream, "<td>−", text + 1, "</td>");
    else
        html_write_text(stream, "<td>", text ? text : "–", "</td>");
}

static void write_table(struct html_page *page, const struct part *table)
{
    FILE *stream = page->stream;

    fprintf(stream, "<div class=\"table%s%s\"><table>",
            table->row_count <= SHORT_ROWS ? " short" : "",
            table->column_count >= WIDE_COLUMNS     ? " wide"
            : table->column_count <= NARROW_COLUMNS ? " narrow"
                                                    : "");
    if (table->text) {
        fprintf(stream, "<caption><b>Table %d.</b> ", ++page->tables);
        html_write_label(stream, "", table->text, "</caption>");
    }
    fputs("\n<thead><tr>", stream);
    for (size_t i = 0; i < table->column_count; i++) {
        const struct part_column *column = &table->columns[i];

        html_write_label(stream, column->is_text ? "<th class=\"text\">" : "<th>", column->label,
                         "");
        html_write_label(stream, "<small>", column->unit, "</small></th>");
    }
    fputs("</tr></thead>\n<tbody>\n", stream);
    for (size_t row = 0; row < table->row_count; row++) {
        fputs("<tr>", stream);
        for (size_t i = 0; i < table->column_count; i++)
            write_cell(stream, &table->columns[i], row);
        fputs("</tr>\n", stream);
    }
    fputs("</tbody></table></div>\n", stream);
}

static void write_figure(struct html_page *page, const struct part *part)
{
    if (plot_is_empty(part->plot))
        return;
    fputs("<figure>", page->stream);
    plot_write_svg(part->plot, part->text ? part->text : part->label, page->stream);
    if (part->text) {
        fprintf(page->stream, "<figcaption><b>Figure %d.</b> ", ++page->figures);
        html_write_label(page->stream, "", part->text, "</figcaption>");
    }
    fputs("</figure>\n", page->stream);
}

static void write_fact(FILE *stream, const struct document *document, size_t index)
{
    const struct part *fact = &document->parts[index];

    if (index == 0 || fact[-1].kind != PART_FACT)
        fputs("<dl>\n", stream);
    html_write_label(stream, "<div><dt>", fact->label, "</dt>");
    html_write_text(stream, "<dd>", fact->text, "</dd></div>\n");
    if (index + 1 == document->part_count || fact[1].kind != PART_FACT)
        fputs("</dl>\n", stream);
}

static void write_contents(FILE *stream, const struct document *document)
{
    int chapters = 0;

    for (size_t i = 0; i < document->part_count; i++)
        chapters += opens_chapter(&document->parts[i]);
    if (chapters < FEWEST_CHAPTERS_LISTED)
        return;
    fputs("<nav><h3>Contents</h3><ol>\n", stream);
    chapters = 0;
    for (size_t i = 0; i < document->part_count; i++)
        if (opens_chapter(&document->parts[i])) {
            fprintf(stream, "<li><a href=\"#chapter-%d\">", ++chapters);
            html_write_text(stream, "", document->parts[i].text, "</a></li>\n");
        }
    fputs("</ol></nav>\n", stream);
}

static void write_part(struct html_page *page, const struct document *document, size_t index)
{
    const struct part *part = &document->parts[index];

    switch (part->kind) {
    case PART_HEADING:
        if (opens_chapter(part) && page->chapters == 0)
            write_contents(page->stream, document);
        write_heading(page, part, document->parts + document->part_count);
        break;
    case PART_PARAGRAPH:
        html_write_text(page->stream, "<p>", part->text, "</p>\n");
        break;
    case PART_WARNING:
        html_write_text(page->stream, "<p class=\"warning\"><b>Warning.</b> ", part->text,
                        "</p>\n");
        break;
    case PART_FACT:
        write_fact(page->stream, document, index);
        break;
    case PART_TABLE:
        write_table(page, part);
        break;
    case PART_DATA:
        break;
    case PART_PLOT:
        write_figure(page, part);
        break;
    }
}

void document_write_html(const struct document *document, FILE *stream)
{
    const char *title = document->title ? document->title : "Results";
    struct html_page page = {.stream = stream};

    fputs("<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
          "<meta http-equiv=\"Content-Security-Policy\" "
          "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
          "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n",
          stream);
    html_write_text(stream, "<title>", title, "</title>\n");
    fprintf(stream, "<style>\n%s%s</style>\n</head>\n<body>\n", screen_style, print_style);
    html_write_text(stream, "<h1>", title, "</h1>\n");
    for (size_t i = 0; i < document->part_count; i++)
        write_part(&page, document, i);
    fputs("<footer>Made with propdyno " PROPDYNO_VERSION ".</footer>\n</body>\n</html>\n", stream);
}
