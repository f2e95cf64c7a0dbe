#include "hydro/welch.h"
#include "base/memory.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

bool welch_length_is_valid(size_t length)
{
    if (length < WELCH_MIN_LENGTH || length > WELCH_MAX_LENGTH || length % 2)
        return false;
    for (size_t factor = 2; factor <= 7; factor++)
        while (length % factor == 0)
            length /= factor;
    return length == 1;
}

struct welch *welch_new(size_t length, double rate)
{
    struct welch *welch = allocate(1, sizeof *welch);

    *welch = (struct welch){
        .lines = length / 2 + 1,
        .line_width = rate / (double)length,
        .length = length,
        .rate = rate,
        .window = allocate(length, sizeof(double)),
        .samples = allocate(length, sizeof(double)),
        .transform = allocate(length, sizeof(double)),
        .power = allocate(length / 2 + 1, sizeof(double)),
        .table = gsl_fft_real_wavetable_alloc(length),
        .work = gsl_fft_real_workspace_alloc(length),
    };
    for (size_t j = 0; j < length; j++)
        welch->window[j] = 0.5 - 0.5 * cos(2 * M_PI * (double)j / (double)length);
    return welch;
}

void welch_free(struct welch *welch)
{
    if (!welch)
        return;
    gsl_fft_real_wavetable_free(welch->table);
    gsl_fft_real_workspace_free(welch->work);
    free(welch->window);
    free(welch->samples);
    free(welch->transform);
    free(welch->power);
    free(welch);
}

/* Uses a full buffer, and returns how many of its last samples start the next block. */
static size_t use_samples(struct welch *welch)
{
    const size_t length = welch->length;
    double *x = welch->transform, even = 0, odd = 0;
    size_t kept = 0;

    for (size_t j = 0; j < length; j += 2) {
        even += welch->samples[j];
        odd += welch->samples[j + 1];
    }
    const double mean = (even + odd) / (double)length;

    if (!isfinite(mean)) {
        while (kept + 1 < length && isfinite(welch->samples[length - 1 - kept]))
            kept++;
        return kept;
    }
    for (size_t j = 0; j < length; j++)
        x[j] = (welch->samples[j] - mean) * welch->window[j];
    gsl_fft_real_transform(x, 1, length, welch->table, welch->work);

    /* GSL packs the lines as: real 0, then real and imaginary parts, then real N/2. */
    welch->power[0] += x[0] * x[0];
    for (size_t k = 1; k < length / 2; k++)
        welch->power[k] += x[2 * k - 1] * x[2 * k - 1] + x[2 * k] * x[2 * k];
    welch->power[length / 2] += x[length - 1] * x[length - 1];
    welch->blocks++;
    return length / 2;
}

void welch_add(struct welch *welch, const double *values, size_t count)
{
    while (count > 0) {
        const size_t room = welch->length - welch->filled, taken = count < room ? count : room;

        memcpy(welch->samples + welch->filled, values, taken * sizeof *values);
        values += taken;
        count -= taken;
        if ((welch->filled += taken) < welch->length)
            return;
        welch->filled = use_samples(welch);
        memmove(welch->samples, welch->samples + welch->length - welch->filled,
                welch->filled * sizeof *values);
    }
}

void welch_break(struct welch *welch)
{
    welch->filled = 0;
}

static double sides(const struct welch *welch, size_t line)
{
    return line == 0 || line == welch->length / 2 ? 1 : 2;
}

static double mean_power(const struct welch *welch, size_t line)
{
    return welch->blocks ? welch->power[line] / (double)welch->blocks : NAN;
}

/* The window sums to a half of its length, and its square to three eighths. */
double welch_density(const struct welch *welch, size_t line)
{
    return sides(welch, line) * mean_power(welch, line) /
           (welch->rate * 0.375 * (double)welch->length);
}

double welch_amplitude(const struct welch *welch, size_t line)
{
    return sides(welch, line) * sqrt(mean_power(welch, line)) / (0.5 * (double)welch->length);
}

double welch_band_power(const struct welch *welch, double low, double high)
{
    const double width = welch->line_width, from = low / width, to = high / width;
    double power = 0;

    for (size_t line = (size_t)fmax(round(from), 0); line < welch->lines && (double)line - 0.5 < to;
         line++)
        power += welch_density(welch, line) * width *
                 (fmin((double)line + 0.5, to) - fmax((double)line - 0.5, from));
    return power;
}
