/* A survey from runs: each place where the probe dwells in a steady window is a sample. */
#include "analysis/wake/survey.h"
#include "base/memory.h"
#include "runs/recording.h"
#include <string.h>

/* The probe dwells while it stays this close to where it stopped, for at least this long. That is
 * wider than the noise of its position, and narrower than any step of a survey. */
#define DWELL_X 0.002
#define DWELL_ANGLE_RAD (0.2 * M_PI / 180)
#define MIN_DWELL_S 0.3

enum { RADIUS = WAKE_COMPONENTS, ANGLE, PROBE_CHANNELS };

static const struct {
    const char *name, *unit;
    bool required;
} probe_channels[PROBE_CHANNELS] = {
    {"vx", "m/s", true},         {"vr", "m/s", false},         {"vt", "m/s", false},
    {"probe_radius", "m", true}, {"probe_angle", "rad", true},
};

struct block_sums {
    double scans, sums[PROBE_CHANNELS];
};

struct traverse {
    struct wake_survey *survey;
    int columns[PROBE_CHANNELS];
    double speed, rate_hz, values[RECORDING_MAX_SCANS];
    bool has_clipped;

    /* The dwell's first and last blocks may hold some travel, so they are not in its sums. */
    struct block_sums first, last, dwell;
};

static double mean_of(const struct block_sums *sums, int channel)
{
    return sums->sums[channel] / sums->scans;
}

static void end_dwell(struct traverse *traverse)
{
    const struct block_sums *dwell = &traverse->dwell;

    if (dwell->scans >= MIN_DWELL_S * traverse->rate_hz) {
        struct wake_sample sample = {.x = mean_of(dwell, RADIUS) /
                                          (traverse->survey->diameter_m / 2),
                                     .angle_rad = mean_of(dwell, ANGLE)};

        for (int i = 0; i < WAKE_COMPONENTS; i++)
            sample.ratio[i] = mean_of(dwell, i) / traverse->speed;
        survey_add(traverse->survey, sample);
    }
    traverse->first = traverse->last = traverse->dwell = (struct block_sums){0};
}

static void take_block(struct traverse *traverse, const struct scaler *scaler,
                       const struct block *block)
{
    const struct block_sums *place =
        traverse->dwell.scans > 0 ? &traverse->dwell : &traverse->first;
    struct block_sums now = {.scans = (double)block->scans};

    for (int i = 0; i < PROBE_CHANNELS; i++) {
        const int column = traverse->columns[i];

        if (column < 0) {
            now.sums[i] = NAN;
            continue;
        }
        if (scaler_block_clipped(scaler, block, (size_t)column) > 0) {
            traverse->has_clipped = true;
            traverse->first = traverse->last = traverse->dwell = (struct block_sums){0};
            return;
        }
        scaler_block_column(scaler, block, (size_t)column, traverse->values);
        for (size_t scan = 0; scan < block->scans; scan++)
            now.sums[i] += traverse->values[scan];
    }
    const bool stays = place->scans > 0 &&
                       fabs(mean_of(&now, RADIUS) - mean_of(place, RADIUS)) <
                           DWELL_X * traverse->survey->diameter_m / 2 &&
                       fabs(mean_of(&now, ANGLE) - mean_of(place, ANGLE)) < DWELL_ANGLE_RAD;

    if (!stays) {
        end_dwell(traverse);
        traverse->first = now;
        return;
    }
    traverse->dwell.scans += traverse->last.scans;
    for (int i = 0; i < PROBE_CHANNELS; i++)
        traverse->dwell.sums[i] += traverse->last.sums[i];
    traverse->last = now;
}

static bool read_point(struct traverse *traverse, struct archive *archive,
                       const struct test_point *item, struct error *error)
{
    AUTO_HANDLE(recording_close)
    struct recording *recording = recording_open_stored(archive, item->run, error);
    bool zeroed = false;
    struct block block;

    if (!recording)
        return false;
    for (int i = 0; i < PROBE_CHANNELS; i++) {
        const int column = layout_find(&recording->scaler.layout, probe_channels[i].name);

        if (column < 0 ? probe_channels[i].required
                       : strcmp(recording->scaler.scales[column].unit, probe_channels[i].unit) != 0)
            return fail(error, "%s: a wake survey needs a channel %s that gives %s",
                        recording->source, probe_channels[i].name, probe_channels[i].unit);
        traverse->columns[i] = column;
        zeroed |= column >= 0 && recording->scaler.scales[column].takes_zero;
    }
    traverse->rate_hz = recording->scaler.layout.rate_hz;
    recording_select_point(recording, item->point);
    bool read =
        (!zeroed || recording_find_zeros(recording, error)) && recording_start(recording, error);

    while (read && (read = recording_next(recording, &block, error)) && block.scans > 0)
        take_block(traverse, &recording->scaler, &block);
    end_dwell(traverse);
    return read;
}

bool survey_from_runs(struct wake_survey *survey, const struct point_source *source,
                      struct document *document, struct error *error)
{
    AUTO(points_free) struct point_set set = {0};
    struct traverse traverse = {.survey = survey};
    struct point_source runs = *source;

    runs.diameter_m = NAN; /* It only turns the probe's radii into r/R, and corrects no point. */
    if (!points_load(&set, &runs, (struct point_request){0}, error))
        return false;
    AUTO_HANDLE(archive_close)
    struct archive *archive = archive_open_reader(source->archive_path, error);

    if (!archive)
        return false;
    if (isnan(survey->diameter_m))
        survey->diameter_m = set.diameter_m;
    for (size_t i = set.count; isnan(survey->speed) && i-- > 0;)
        if (!(set.points[i].point->V >= set.points[i].rest_speed))
            points_leave_out(&set, i, "the model does not move ahead");
    if (set.count > 0 && isnan(survey->diameter_m))
        return fail(error, "%s: the propeller's diameter is not known: give --diameter",
                    set.source);
    for (size_t i = 0; i < set.count; i++) {
        traverse.speed = isnan(survey->speed) ? set.points[i].point->V : survey->speed;
        if (!read_point(&traverse, archive, &set.points[i], error))
            return false;
    }
    if (survey->count == 0)
        return fail(error, "%s: the probe never dwells for %g s within a steady window at speed",
                    set.source, MIN_DWELL_S);
    if (isnan(survey->speed))
        survey->speed = points_mean(&set, FIELD_V);
    survey->source = copy_text(set.source);
    survey->is_simulated = set.is_simulated;
    points_list_left_out(&set, document);
    if (traverse.has_clipped)
        document_warning(document, "Places where the probe's signals are clipped are left out.");
    return true;
}
