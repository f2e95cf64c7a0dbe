#include "base/progress.h"
#include "base/clock.h"
#include <stdio.h>
#include <unistd.h>

/* Work that ends before the first draw shows no bar. */
enum { BAR_WIDTH = 30, FIRST_DRAW_MS = 400, REDRAW_MS = 100 };

void progress_update(struct progress *progress, double fraction_done)
{
    static const char bar[BAR_WIDTH + 1] = "##############################";

    if (!progress)
        return;

    const int64_t now_ns = clock_mono_ns();
    if (!progress->next_draw_ns)
        progress->next_draw_ns =
            isatty(STDERR_FILENO) ? now_ns + FIRST_DRAW_MS * NS_PER_MS : INT64_MAX;
    if (now_ns < progress->next_draw_ns)
        return;

    const double fraction = fraction_done > 1 ? 1 : fraction_done > 0 ? fraction_done : 0;
    fprintf(stderr, "\r%s [%-*.*s] %3.0f %%\033[K", progress->label, BAR_WIDTH,
            (int)(fraction * BAR_WIDTH), bar, 100 * fraction);
    progress->next_draw_ns = now_ns + REDRAW_MS * NS_PER_MS;
    progress->drawn = true;
}

void progress_finish(struct progress *progress)
{
    if (!progress)
        return;
    if (progress->drawn)
        fputs("\r\033[K", stderr);
    *progress = (struct progress){.label = progress->label};
}
