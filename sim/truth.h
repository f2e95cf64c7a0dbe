/* The model's true values, to hold measured ones against. */
#pragma once
#include "sim/model/plant.h"

/* {dynamometer, V, n, T, Q, p, J, KT, KQ, eta0, sigma_n, CT_star, CQ_star, R, F} as things stand.
 * The loads are the blades' own, without friction or hub drag. */
json_t *truth_of_shaft(const struct plant *plant, const struct plant_shaft *shaft);

/* Those, with t_start_s and t_end_s, for each plateau of the scenario but rest. Without a
 * scenario, for the constant n and V. */
json_t *truth_of_plateaus(struct plant *plant);

/* The open-water curve, as {dynamometer, J, KT, KQ, eta0} at steps of 0.02 in J. */
json_t *truth_of_curves(const struct plant *plant);

/* For each point of a run, {measured, true}: the model's values in the middle of its window. */
json_t *truth_beside_points(struct plant *plant, const json_t *points);

/* Such rows as aligned columns, which `dyno` reads as a table. */
void truth_print(FILE *stream, const json_t *rows);
void truth_print_beside_points(FILE *stream, const json_t *rows);
