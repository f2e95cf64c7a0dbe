#include "table/signature.h"
#include <string.h>

#define MAGIC(bytes) bytes, sizeof(bytes) - 1

static const struct {
    const char *magic;
    size_t size;
    const char *format, *advice;
} binary_formats[] = {
    {MAGIC("TDSm"), "an NI TDMS file", "export it as text (.lvm or .csv)"},
    {MAGIC("TDSh"), "the index of an NI TDMS file", "export the data as text (.lvm or .csv)"},
    {MAGIC("PK\3\4"), "an Excel workbook (XLSX), an ODS sheet or a ZIP file", "save it as CSV"},
    {MAGIC("\xd0\xcf\x11\xe0"), "an Excel 97 workbook (XLS)", "save it as CSV"},
    {MAGIC("\x89HDF\r\n"), "an HDF5 file", "export it as CSV"},
    {MAGIC("MATLAB 5.0 MAT"), "a MATLAB MAT file", "save it as text, with writetable"},
    {MAGIC("MATLAB 7.3 MAT"), "a MATLAB MAT file", "save it as text, with writetable"},
    {MAGIC("\x93NUMPY"), "a NumPy array", "save it as text, with savetxt"},
    {MAGIC("SQLite format 3"), "an SQLite database", "an archive is given with --archive"},
    {MAGIC("\x1f\x8b"), "a gzip file", "unpack it first"},
    {MAGIC("\x28\xb5\x2f\xfd"), "a zstd file", "unpack it first"},
    {MAGIC("%PDF-"), "a PDF document", "copy its table into a text file"},
    {MAGIC("\xff\xfe\0\0"), "UTF-32 text", "save it as UTF-8"},
    {MAGIC("\0\0\xfe\xff"), "UTF-32 text", "save it as UTF-8"},
};

static bool starts_with(const unsigned char *head, size_t size, const char *magic, size_t length)
{
    return size >= length && memcmp(head, magic, length) == 0;
}

static bool is_control(unsigned char byte)
{
    return byte < ' ' && !(byte >= '\t' && byte <= '\r') && byte != '\x1a' && byte != '\x1b';
}

/* Text in UTF-16 without a mark has a zero in nearly every other byte. */
static bool looks_utf16(const unsigned char *head, size_t size, size_t high_byte)
{
    size_t plain = 0;

    for (size_t i = 0; i + 1 < size; i += 2)
        plain += head[i + high_byte] == 0 && !is_control(head[i + 1 - high_byte]);
    return size >= 4 && plain * 10 >= size / 2 * 8;
}

static bool looks_binary(const unsigned char *head, size_t size)
{
    size_t controls = 0, text_size = size;

    while (text_size > 0 && head[text_size - 1] == 0) /* A power cut leaves such a tail. */
        text_size--;
    for (size_t i = 0; i < text_size; i++)
        controls += is_control(head[i]);
    return (size > 0 && text_size == 0) || (controls > 2 && controls * 20 > text_size);
}

bool signature_judge(const unsigned char *head, size_t size, enum line_encoding *encoding,
                     size_t *mark_size, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(binary_formats); i++)
        if (starts_with(head, size, binary_formats[i].magic, binary_formats[i].size))
            return fail(error, "this is %s, which is not read: %s", binary_formats[i].format,
                        binary_formats[i].advice);

    const bool little = starts_with(head, size, MAGIC("\xff\xfe"));
    const bool big = starts_with(head, size, MAGIC("\xfe\xff"));

    *mark_size = little || big ? 2 : 0;
    if (little || (!big && looks_utf16(head, size, 1)))
        *encoding = ENCODING_UTF16_LE;
    else if (big || looks_utf16(head, size, 0))
        *encoding = ENCODING_UTF16_BE;
    else if (looks_binary(head, size))
        return fail(error, "this is a binary file, not a table in text: export it as CSV");
    else
        *encoding = ENCODING_BYTES;
    return true;
}
