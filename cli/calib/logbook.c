#include "cli/calib/logbook.h"
#include "base/clock.h"
#include "base/memory.h"
#include "model/rig/inputs.h"
#include "model/transition.h"
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

static char *make_header(const struct logbook *book)
{
    const char *unit = book->bench->reading_unit;

    return format_text("taken_at,loaded_channel,load [%s],reading [%s],u_reading [%s],"
                       "%s_reading [%s],mass [kg],gravity [m/s2],lever [m],shunt_step [%s]\n",
                       book->load_unit, unit, unit,
                       !*book->bench->partner                             ? "other"
                       : channel_has_role(book->bench->partner, "thrust") ? "thrust"
                                                                          : "torque",
                       unit, unit);
}

/* Straight to the file, so that a failed row leaves nothing behind in a buffer. */
static bool append(struct logbook *book, const char *text, struct error *error)
{
    const int fd = fileno(book->stream);
    const off_t start = lseek(fd, 0, SEEK_END);

    errno = ENOSPC;
    if (write(fd, text, strlen(text)) == (ssize_t)strlen(text) && fsync(fd) == 0)
        return true;
    error_set(error, false, "cannot write %s: %s", book->path, strerror(errno));
    if (ftruncate(fd, start) != 0)
        error_prefix(error, "its last row may be cut short");
    return false;
}

/* Counts the loads of earlier sittings, which must be of the same channel. */
static bool take_over(struct logbook *book, const char *header, struct error *error)
{
    char *line = NULL, *channel = format_text(",%s,", book->bench->channel);
    size_t capacity = 0, lines = 0;
    bool fits = true, ends_line = true;

    for (ssize_t length; fits && (length = getline(&line, &capacity, book->stream)) > 0; lines++) {
        const char *cells = strstr(line, channel);

        ends_line = line[length - 1] == '\n';
        fits = lines ? cells || !line[strspn(line, " \r\n")]
                     : strncmp(line, header, strlen(header) - 1) == 0;
        book->steps += lines && cells && cells[strlen(channel)] != ',';
    }
    free(channel);
    free(line);
    if (!fits)
        return fail(error, "%s is not the table of a calibration of %s: name another with --table",
                    book->path, book->bench->channel);
    return append(book, !lines ? header : ends_line ? "" : "\n", error);
}

bool logbook_open(struct logbook *book, const char *path, const struct bench *bench,
                  const char *load_unit, struct error *error)
{
    *book = (struct logbook){.path = path, .bench = bench, .load_unit = load_unit};
    book->is_new = access(path, F_OK) != 0;
    book->stream = fopen(path, "a+e");
    if (!book->stream)
        return fail(error, "cannot write %s: %s", path, strerror(errno));
    if (flock(fileno(book->stream), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return fail(error, "another calibration is writing %s", path);

    char *header = make_header(book);
    const bool opened = take_over(book, header, error);

    free(header);
    return opened;
}

void logbook_close(struct logbook *book)
{
    if (book->stream && book->is_new && book->entry_count == 0)
        unlink(book->path);
    if (book->stream)
        fclose(book->stream);
    free(book->entries);
}

bool logbook_add(struct logbook *book, const struct logbook_row *row, struct error *error)
{
    const double cells[] = {
        row->load,    row->reading.reading, row->reading.u, row->reading.partner,
        row->mass_kg, row->gravity,         row->lever_m,   row->shunt_step};
    const off_t start = lseek(fileno(book->stream), 0, SEEK_END);
    char now[UTC_TEXT_SIZE], text[512];

    utc_format(clock_utc_ns(), now);
    int length = snprintf(text, sizeof text, "%.19sZ,%s", now, book->bench->channel);

    for (size_t i = 0; i < COUNT_OF(cells); i++)
        length += isnan(cells[i])
                      ? snprintf(text + length, sizeof text - length, ",")
                      : snprintf(text + length, sizeof text - length, ",%.10g", cells[i]);
    snprintf(text + length, sizeof text - length, "\n");
    if (!append(book, text, error))
        return false;
    book->entries = reallocate(book->entries, book->entry_count + 1, sizeof *book->entries);
    book->entries[book->entry_count++] = (struct logbook_entry){start, !isnan(row->load)};
    book->steps += !isnan(row->load);
    return true;
}

bool logbook_undo(struct logbook *book, struct error *error)
{
    if (book->entry_count == 0)
        return fail(error, "nothing was taken in this sitting; earlier rows can be edited in %s",
                    book->path);
    if (ftruncate(fileno(book->stream), book->entries[book->entry_count - 1].start) != 0)
        return fail(error, "cannot write %s: %s", book->path, strerror(errno));
    book->steps -= book->entries[--book->entry_count].is_step;
    return true;
}
