/* The signals of an encoder or a toothed wheel. Track A and the index rise at position 0. */
#pragma once
#include "sim/board/sensor.h"

/* Even motion over some scans, in revolutions or metres. */
struct sweep {
    double first, per_scan;
    size_t scans;
};

/* Where a sensor's encoder stands now. */
double pulses_position(const struct sim_sensor *sensor);

/* Volts of a pulse, quadrature, direction or index signal. An edge is a straight line over two
 * scans, so that it can be timed exactly between them. */
void pulses_render(const struct sim_sensor *sensor, struct sweep sweep, double *volts);

void pulses_count(const struct sim_sensor *sensor, struct sweep sweep, uint32_t *counts);
