#include "archive/archive.h"
#include "archive/sql/sql.h"
#include "base/text.h"
#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* The write-ahead log, in pages of 8 KiB. */
enum {
    CHECKPOINT_PAGES = 512, /* Few enough to fold into the archive between two flushes. */
    RESTART_PAGES = 2048,   /* A log this long shows that readers keep it from starting again. */
    RESTART_WAIT_MS = 100,  /* Enough for a short read, and far less than the ring holds. */
};

/* The name that SQLite puts its own files beside. It is absolute, so never ":memory:" or a URI. */
static char *resolve(const char *path)
{
    sqlite3_vfs *system = sqlite3_vfs_find("unix");
    char resolved[PATH_MAX];

    if ((system->xFullPathname(system, path, sizeof resolved, resolved) & 0xff) == SQLITE_OK)
        return copy_text(resolved);
    return format_text("%s%s", path[0] == '/' ? "" : "./", path);
}

static struct archive *archive_new(const char *path, bool is_writer)
{
    struct archive *archive = allocate(1, sizeof *archive);

    archive->path = copy_text(path);
    archive->real_path = resolve(path);
    archive->is_writer = is_writer;
    archive->lock_fd = -1;
    return archive;
}

/* -1 if there is no write-ahead log. */
static off_t log_size(const struct archive *archive)
{
    AUTO_FREE char *path = format_text("%s-wal", archive->real_path);
    struct stat status;

    return stat(path, &status) == 0 ? status.st_size : -1;
}

static bool connect_to(struct archive *archive, const char *name, int flags, struct error *error)
{
    if (sqlite3_open_v2(name, &archive->db, flags | SQLITE_OPEN_NOMUTEX, NULL) != SQLITE_OK)
        return sql_fail(archive, error);
    sqlite3_busy_timeout(archive->db, SQL_BUSY_TIMEOUT_MS);
    sqlite3_db_config(archive->db, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, NULL);
    return true;
}

/* The last connection to close tidies an empty log away, and leaves one with contents alone. */
static void disconnect(struct archive *archive)
{
    if (!archive->db)
        return;
    sql_forget_statements(archive);
    sqlite3_db_config(archive->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, log_size(archive) > 0, NULL);
    sqlite3_close(archive->db);
    archive->db = NULL;
}

static bool may_write(const char *path)
{
    AUTO_FREE char *copy = copy_text(path);

    return access(path, W_OK) == 0 && access(dirname(copy), W_OK) == 0;
}

/* Without a log nobody is writing, and one who may not write must not create a log either. */
static bool connect_immutable(struct archive *archive, struct error *error)
{
    AUTO_FREE char *uri = copy_text("file:");

    for (const char *at = archive->real_path; *at; at++)
        text_append(&uri, "", *at == '/' ? "/" : "%%%02x", (unsigned char)*at);
    text_append(&uri, "", "?immutable=1");
    return connect_to(archive, uri, SQLITE_OPEN_READONLY | SQLITE_OPEN_URI, error);
}

static bool connect_and_check(struct archive *archive, bool may_be_empty, struct error *error)
{
    if (may_write(archive->real_path) || log_size(archive) >= 0) {
        if (connect_to(archive, archive->real_path, SQLITE_OPEN_READWRITE, error) &&
            schema_check(archive, may_be_empty, error))
            return true;

        /* A full disk has no room for the log's index, which an empty log can do without. */
        const int code = sqlite3_errcode(archive->db);

        if ((code != SQLITE_IOERR && code != SQLITE_FULL && code != SQLITE_CANTOPEN) ||
            log_size(archive) > 0)
            return false;
        disconnect(archive);
    }
    return connect_immutable(archive, error) && schema_check(archive, may_be_empty, error);
}

static bool connect_reader(struct archive *archive, bool may_be_empty, struct error *error)
{
    struct stat status;

    if (stat(archive->real_path, &status) != 0 || access(archive->real_path, R_OK) != 0)
        return fail(error, "cannot open the archive %s: %s", archive->path, strerror(errno));
    if (!S_ISREG(status.st_mode))
        return fail(error, "%s is not a propdyno archive: it is %s", archive->path,
                    S_ISDIR(status.st_mode) ? "a folder" : "not a regular file");
    return connect_and_check(archive, may_be_empty, error) &&
           sql_script(archive, "PRAGMA query_only = ON; PRAGMA cache_size = -256", error);
}

struct archive *archive_open_reader(const char *path, struct error *error)
{
    struct archive *archive = archive_new(path, false);

    if (connect_reader(archive, false, error))
        return archive;
    archive_close(archive);
    return NULL;
}

/* Runs after each commit, so one connection both writes and checkpoints. Readers that overlap
 * without end would keep the log from ever starting again, so a long log waits briefly for them. */
static int keep_log_short(void *argument, sqlite3 *db, const char *name, int pages)
{
    struct archive *archive = argument;

    if (pages < RESTART_PAGES)
        archive->next_restart_pages = RESTART_PAGES;
    if (pages >= archive->next_restart_pages) {
        archive->next_restart_pages = pages + RESTART_PAGES;
        sqlite3_busy_timeout(db, RESTART_WAIT_MS);
        sqlite3_wal_checkpoint_v2(db, name, SQLITE_CHECKPOINT_RESTART, NULL, NULL);
        sqlite3_busy_timeout(db, SQL_BUSY_TIMEOUT_MS);
    } else if (pages >= CHECKPOINT_PAGES) {
        sqlite3_wal_checkpoint_v2(db, name, SQLITE_CHECKPOINT_PASSIVE, NULL, NULL);
    }
    return SQLITE_OK; /* The commit stands, whatever became of the checkpoint. */
}

static bool prepare_to_write(struct archive *archive, struct error *error)
{
    int64_t has_log = 0;

    if (!sql_script(archive,
                    "PRAGMA page_size = 8192; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON;"
                    "PRAGMA secure_delete = OFF; PRAGMA temp_store = MEMORY;"
                    "PRAGMA cache_size = -512; PRAGMA journal_size_limit = 8388608",
                    error) ||
        !schema_upgrade(archive, error) ||
        !sql_script(archive, "PRAGMA journal_mode = WAL", error) ||
        !sql_get_integer(archive, "SELECT journal_mode = 'wal' FROM pragma_journal_mode", NULL,
                         &has_log, error))
        return false;
    sqlite3_wal_hook(archive->db, keep_log_short, archive);
    return has_log || fail(error, "%s must be on a local disk to be written", archive->path);
}

/* Made under another name, so that a crash never leaves half an archive. */
static bool create(struct archive *archive, struct error *error)
{
    AUTO_FREE char *draft = format_text("%s-draft", archive->real_path);

    sql_remove_database(draft);

    bool ok = connect_to(archive, draft, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, error) &&
              prepare_to_write(archive, error);

    sql_forget_statements(archive);
    sqlite3_close(archive->db);
    archive->db = NULL;
    if (ok) /* A log that outlived its archive is not this one's. */
        sql_remove_database(archive->real_path);
    if (ok && rename(draft, archive->real_path) != 0)
        ok = fail(error, "cannot create %s: %s", archive->path, strerror(errno));
    sql_remove_database(draft);
    archive->is_new = ok;
    return ok;
}

static bool is_absent(const char *path)
{
    return access(path, F_OK) != 0 && errno == ENOENT;
}

static bool connect_writer(struct archive *archive, bool may_create, struct error *error)
{
    const char *path = archive->real_path;

    if (!may_create || !is_absent(path)) {
        if (!connect_reader(archive, may_create, error))
            return false;
        disconnect(archive);
        if (!may_write(path))
            return fail(error, "cannot write %s or its folder: %s", archive->path, strerror(errno));
    }
    if (!writer_lock_take(archive, error) || (is_absent(path) && !create(archive, error)))
        return false;
    return connect_to(archive, path, SQLITE_OPEN_READWRITE, error) &&
           schema_check(archive, may_create, error) && prepare_to_write(archive, error) &&
           sql_run(archive, "UPDATE runs SET state = 'interrupted' WHERE state = 'recording'", NULL,
                   error);
}

struct archive *archive_open_writer(const char *path, enum archive_creation creation,
                                    struct error *error)
{
    struct archive *archive = archive_new(path, true);

    if (connect_writer(archive, creation == ARCHIVE_CREATE, error))
        return archive;
    disconnect(archive);
    archive_close(archive);
    return NULL;
}

bool archive_has_writer(const char *path)
{
    AUTO_FREE char *real_path = resolve(path);

    return writer_lock_is_held(real_path);
}

const char *archive_path(const struct archive *archive)
{
    return archive->path;
}

static void undo_open_transaction(struct archive *archive)
{
    archive->transaction_depth = 0;
    if (archive->db && !sqlite3_get_autocommit(archive->db))
        sqlite3_exec(archive->db, "ROLLBACK", NULL, NULL, NULL);
}

void archive_close(struct archive *archive)
{
    if (!archive)
        return;
    undo_open_transaction(archive);
    if (archive->db && archive->is_writer) { /* Leave one file that holds everything. */
        sqlite3_busy_timeout(archive->db, RESTART_WAIT_MS);
        sqlite3_wal_checkpoint_v2(archive->db, NULL, SQLITE_CHECKPOINT_TRUNCATE, NULL, NULL);
    }
    disconnect(archive);
    writer_lock_release(archive);
    free(archive->path);
    free(archive->real_path);
    free(archive);
}

void archive_abandon(struct archive *archive)
{
    struct error ignored;
    int64_t runs = 1;

    if (archive && archive->is_new) {
        undo_open_transaction(archive);
        if (sql_get_integer(archive, "SELECT count(*) FROM runs", NULL, &runs, &ignored) && !runs) {
            disconnect(archive);
            sql_remove_database(archive->real_path);
        }
    }
    archive_close(archive);
}
