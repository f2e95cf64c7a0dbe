/* A simulated acquisition board, with the plant and the sensors wired to it.
 * It works in ticks of about a millisecond, so its scans never depend on how they are read. */
#pragma once
#include "sim/board/sensor.h"

struct board;

/* Makes a setup of its own, for the simulated converters. */
MUST_CHECK struct board *board_new(const struct rig *rig, enum plant_drives drives,
                                   struct error *error);
void board_free(struct board *board); /* Takes NULL. */

/* The analog and counter inputs. Channels on a link have sensors, but no columns. */
const struct layout *board_layout(const struct board *board);
struct plant *board_plant(struct board *board);

/* Fills the block's columns, first_scan, scans and gap_before. It stops early at a gap, and gives
 * no scans once the scenario has ended. Allocates nothing. */
void board_read(struct board *board, struct block *block, size_t scans);

uint64_t board_next_scan(const struct board *board);
uint64_t board_end_scan(const struct board *board); /* UINT64_MAX without a scenario. */

/* The first scan that a change to a sensor will show in, if made now. */
uint64_t board_next_tick_scan(const struct board *board);

/* Sensors are numbered from 0, and NULL follows the last. A channel's own input comes first. */
struct sim_sensor *board_sensor(struct board *board, size_t index);

/* Makes a change to a sensor a step at the next tick, not a ramp through it. */
void board_sense_again(struct board *board);

/* A fresh reading of a sensor on a link, in counts; infinite if its wire is broken. */
double board_slow_reading(struct board *board, size_t index);
