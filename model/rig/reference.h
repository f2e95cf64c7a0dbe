/* The reference page of a rig file's keys, made from the schema so that it cannot go stale. */
#pragma once
#include <stdio.h>

void rig_print_reference(FILE *stream);
