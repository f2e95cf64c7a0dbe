/* `dynod --doctor`: checks the board, permissions, scheduling, disk and links. */
#pragma once
#include "model/setup.h"
#include <stdio.h>

/* Prints each finding and how to mend it, and commands no drive. False if the rig cannot run. */
bool doctor_examine(const struct setup *setup, FILE *out);
