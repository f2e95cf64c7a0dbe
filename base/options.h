/* Command lines: options in any place, as --name VALUE, --name=VALUE or -x VALUE. */
#pragma once
#include "base/error.h"
#include <stdio.h>

/* Lists of these end with {0}. */
struct option_spec {
    const char *name;       /* Without the dashes. */
    const char *value_name; /* NULL for a flag. */
    const char *help;
    char letter;
};

struct given_option {
    const char *name, *value;
};

struct arguments {
    const char **words; /* What is no option, in order. "-5" is a word. */
    size_t word_count;
    struct given_option *options;
    size_t option_count;
};

/* `lists` ends with NULL. Free the arguments whatever the result. */
MUST_CHECK bool arguments_parse(struct arguments *arguments, int argc, char **argv,
                                const struct option_spec *const *lists, struct error *error);
void arguments_free(struct arguments *arguments);

bool option_given(const struct arguments *arguments, const char *name);
const char *option_text(const struct arguments *arguments, const char *name); /* Last, or NULL. */
const char *option_nth(const struct arguments *arguments, const char *name, size_t index);

/* Every value of a repeated option, then NULL. Free the array. */
const char **option_all(const struct arguments *arguments, const char *name);

/* These leave *value alone when the option is absent. */
MUST_CHECK bool option_quantity(const struct arguments *arguments, const char *name,
                                const char *si_unit, double *value, struct error *error);
MUST_CHECK bool option_integer(const struct arguments *arguments, const char *name, long min,
                               long max, long *value, struct error *error);

/* Where an option's value goes, as in {"lever", .quantity = &settings.lever_m, "m"} or
 * {"degree", .integer = &settings.degree, 1, 5}. Lists of these end with {0}. */
struct option_target {
    const char *name;
    bool *given;
    const char **text;
    double *quantity;
    const char *si_unit;
    long *integer, min, max;
};

/* Fills a struct of settings. An absent option leaves its target alone. */
MUST_CHECK bool options_read(const struct arguments *arguments, const struct option_target *targets,
                             struct error *error);

/* A whole number given as a word; `what` names it in the usage error. */
MUST_CHECK bool word_to_integer(const char *word, const char *what, long min, long max, long *value,
                                struct error *error);

void options_print(FILE *stream, const struct option_spec *list);
