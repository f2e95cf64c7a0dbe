/* The page's files, which mk/console.mk builds in, and Debian's chart package. */
#include "base/log.h"
#include "console/answers.h"
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "web_files.inc"

#define CHART_LIBRARY "/usr/share/javascript/chart.js/chart.min.js"

static const struct {
    const char *path;
    const unsigned char *bytes;
    size_t size;
} files[] = {
#define ENTRY(name, path) {path, name, sizeof(name)},
#include "web_files.list"
};

static const char *type_of(const char *path)
{
    static const char *const types[][2] = {{".html", "text/html; charset=utf-8"},
                                           {".css", "text/css; charset=utf-8"},
                                           {".svg", "image/svg+xml"}};

    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (strstr(path, types[i][0]))
            return types[i][1];
    return "text/javascript; charset=utf-8";
}

void console_check_charts(void)
{
    if (access(CHART_LIBRARY, R_OK) != 0)
        log_warning("the console will have no charts: install the package libjs-chart.js");
}

bool answer_page_file(const struct console *console, struct http_exchange *exchange)
{
    const char *path = strcmp(exchange->path, "/") == 0 ? "/index.html" : exchange->path;

    if (strcmp(path, "/tables.js") == 0) {
        http_reply_constant(exchange, type_of(path), console->tables_module,
                            strlen(console->tables_module));
        return true;
    }
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        if (strcmp(path, files[i].path + strlen("console/web")) == 0) {
            http_reply_constant(exchange, type_of(path), files[i].bytes, files[i].size);
            return true;
        }
    }

    const int fd =
        strcmp(path, "/chart.min.js") == 0 ? open(CHART_LIBRARY, O_RDONLY | O_CLOEXEC) : -1;

    if (fd >= 0)
        http_reply_file(exchange, type_of(path), fd, NULL);
    return fd >= 0;
}
