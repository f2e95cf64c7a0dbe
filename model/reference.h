/* The manual's page of roles, fields and flags, made from their tables. */
#pragma once
#include <stdio.h>

void model_print_reference(FILE *stream); /* As Markdown. */
