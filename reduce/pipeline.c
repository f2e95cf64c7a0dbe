#include "reduce/pipeline.h"
#include "model/measure.h"

/* A speed from pulses is known only up to the last pulse. A cell without a pulse therefore has no
 * weight, unless the pulses have stopped for so long that the speed is 0. */
static struct signal_cell signal_cell_of(const struct pipeline *pipeline, size_t column,
                                         double mean)
{
    const struct span *cell = &pipeline->cell;
    const double scans = cell->tallies[column].scans;

    if (!column_counts_pulses(&pipeline->setup->scaler, (int)column))
        return (struct signal_cell){mean, scans, cell->end};
    if (scans > 0)
        return (struct signal_cell){mean, scans, slicer_last_pulse(pipeline->slicer, column)};
    return (struct signal_cell){mean, mean == 0 ? cell->scans : 0, cell->end};
}

static void end_interval(struct pipeline *pipeline)
{
    double readings[MAX_COLUMNS];

    collector_end_interval(&pipeline->collector, pipeline->interval.end);
    if (pipeline->rest) {
        slicer_readings(pipeline->slicer, &pipeline->interval, readings);
        rest_watch_interval(pipeline->rest, &pipeline->interval, readings);
    }
    if (pipeline->has_live_listener)
        live_view_end_interval(&pipeline->view, &pipeline->collector);
    span_begin(&pipeline->interval, pipeline->interval.column_count, pipeline->interval.end);
    pipeline->interval_cells = 0;
}

static void end_cell(struct pipeline *pipeline)
{
    double readings[MAX_COLUMNS], values[MAX_COLUMNS];

    slicer_readings(pipeline->slicer, &pipeline->cell, readings);
    scaler_values(&pipeline->setup->scaler, readings, NULL, values);

    const struct condition condition = condition_of(pipeline->dynamometer, values);

    for (enum steady_signal signal = 0; signal < SIGNAL_COUNT; signal++) {
        const int column = dynamometer_signal_column(pipeline->dynamometer, signal);

        if (column >= 0)
            smoother_add(
                &pipeline->collector.plateaus.smoothers[signal],
                signal_cell_of(pipeline, (size_t)column, condition_signal(&condition, signal)));
    }
    if (pipeline->rest)
        rest_watch_cell(pipeline->rest, readings);
    span_add(&pipeline->interval, &pipeline->cell);
    span_begin(&pipeline->cell, pipeline->cell.column_count, pipeline->cell.end);
    if (++pipeline->interval_cells == pipeline->setup->settings.interval_cells)
        end_interval(pipeline);
}

static void add_piece(void *context, const struct span *piece, unsigned cuts)
{
    struct pipeline *pipeline = context;

    if (pipeline->after_long_gap)
        collector_restart(&pipeline->collector, piece->end);
    pipeline->after_long_gap = cuts & CUT_LONG_GAP;
    collector_add(&pipeline->collector, piece, cuts);
    span_add(&pipeline->cell, piece);
    if (cuts & CUT_CELL)
        end_cell(pipeline);
    if (pipeline->has_live_listener)
        live_view_add(&pipeline->view, piece, cuts);
}

void pipeline_init(struct pipeline *pipeline, const struct zero_series *series,
                   const struct reducer_listener *listener, size_t dynamometer)
{
    const struct setup *setup = series->setup;

    *pipeline = (struct pipeline){
        .setup = setup,
        .dynamometer = &setup->dynamometers[dynamometer],
        .has_live_listener = listener->live || listener->revolution,
    };
    pipeline->slicer = slicer_new(&(struct slicer_setup){
        .scaler = &setup->scaler,
        .shaft = pipeline->dynamometer->columns[ROLE_SHAFT],
        .speed = pipeline->dynamometer->columns[ROLE_SPEED],
        .cell_scans = setup->settings.cell_scans,
        .live_scans = setup->settings.live_scans,
        .long_gap_scans = setup->settings.min_window_scans,
        .take = add_piece,
        .context = pipeline,
    });
    collector_init(&pipeline->collector, setup, dynamometer);
    live_view_init(&pipeline->view, series, listener, pipeline->slicer, dynamometer);
    span_begin(&pipeline->cell, setup->scaler.layout.column_count, 0);
    span_begin(&pipeline->interval, setup->scaler.layout.column_count, 0);
}

void pipeline_destroy(struct pipeline *pipeline)
{
    collector_destroy(&pipeline->collector);
    slicer_free(pipeline->slicer);
}
