#include "runs/identity.h"
#include "base/text.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Only rounding: the settings of a controllable pitch may lie close together. */
#define PITCH_RATIO_TOLERANCE 1e-9

enum { MOST_PICKS = 8 }; /* More would not fit into a message. */

struct test_identity test_identity_of(const struct run_summary *run, const char *id)
{
    const struct run_dynamometer *dynamometer = run_summary_dynamometer(run, id);
    const char *campaign = run->labels.campaign, *label = run->labels.propeller;
    const bool has_own_label = !label_matches(label, NULL) && !run_summary_has_fitted(run, label);

    return (struct test_identity){label_matches(campaign, NULL) ? NULL : campaign,
                                  has_own_label ? label : dynamometer->propeller.name, dynamometer,
                                  run->simulated};
}

static const char *fitted_name(const struct test_identity *identity)
{
    const char *name = identity->dynamometer->propeller.name;

    return name ? name : identity->propeller;
}

bool test_identity_has_propeller(const struct test_identity *identity, const char *name)
{
    return label_matches(identity->propeller, name) || label_matches(fitted_name(identity), name);
}

static bool numbers_differ(double a, double b, double tolerance)
{
    return !isnan(a) != !isnan(b) || fabs(a - b) > tolerance * fmin(fabs(a), fabs(b));
}

unsigned test_identity_differences(const struct test_identity *a, const struct test_identity *b)
{
    const struct propeller *first = &a->dynamometer->propeller, *other = &b->dynamometer->propeller;
    unsigned aspects = 0;

    if (!label_matches(a->campaign, b->campaign))
        aspects |= ASPECT_CAMPAIGN;
    if (!label_matches(a->propeller, b->propeller) ||
        !label_matches(fitted_name(a), fitted_name(b)))
        aspects |= ASPECT_PROPELLER;
    if (!label_matches(a->dynamometer->id, b->dynamometer->id))
        aspects |= ASPECT_DYNAMOMETER;
    /* The extremes decide, so that the order of the runs does not. */
    if (numbers_differ(first->diameter - a->smaller_m, other->diameter + b->larger_m,
                       DIAMETER_TOLERANCE) ||
        numbers_differ(first->diameter + a->larger_m, other->diameter - b->smaller_m,
                       DIAMETER_TOLERANCE))
        aspects |= ASPECT_DIAMETER;
    if (numbers_differ(first->pitch_ratio, other->pitch_ratio, PITCH_RATIO_TOLERANCE))
        aspects |= ASPECT_PITCH_RATIO;
    if (first->blades != other->blades)
        aspects |= ASPECT_BLADES;
    if (a->simulated != b->simulated)
        aspects |= ASPECT_SIMULATED;
    if (a->dynamometer->convention != b->dynamometer->convention)
        aspects |= ASPECT_CONVENTION;
    return aspects;
}

size_t run_groups_add(struct run_groups *groups, const struct run_summary *run, const char *id)
{
    const struct test_identity identity = test_identity_of(run, id);
    size_t index = 0;

    while (index < groups->count &&
           (test_identity_differences(&groups->items[index].identity, &identity) & groups->aspects))
        index++;
    if (index == groups->count) {
        groups->items = grow_by_one(groups->items, groups->count, sizeof *groups->items);
        groups->items[groups->count++] = (struct run_group){identity};
    }

    struct test_identity *first = &groups->items[index].identity;
    const double excess_m =
        identity.dynamometer->propeller.diameter - first->dynamometer->propeller.diameter;

    if (groups->aspects & ASPECT_DIAMETER) {
        first->smaller_m = fmax(first->smaller_m, -excess_m);
        first->larger_m = fmax(first->larger_m, excess_m);
    }
    if (run_range_add(&groups->items[index].runs, run->id))
        groups->items[index].point_count += groups->aspects & ASPECT_DYNAMOMETER
                                                ? identity.dynamometer->point_count
                                                : run->point_count;
    return index;
}

struct run_groups runs_sort_into_tests(const struct run_list *runs, unsigned aspects)
{
    struct run_groups groups = {aspects};

    for (size_t i = 0; i < runs->count; i++)
        for (size_t k = 0; k < runs->items[i].dynamometer_count; k++)
            run_groups_add(&groups, &runs->items[i], runs->items[i].dynamometers[k].id);
    return groups;
}

void run_groups_destroy(struct run_groups *groups)
{
    for (size_t i = 0; i < groups->count; i++)
        free(groups->items[i].runs.ids);
    free(groups->items);
    *groups = (struct run_groups){groups->aspects};
}

static unsigned differing_aspects(const struct run_groups *groups)
{
    unsigned aspects = 0;

    for (size_t i = 1; i < groups->count; i++)
        aspects |=
            test_identity_differences(&groups->items[0].identity, &groups->items[i].identity);
    return aspects & groups->aspects;
}

/* In the order in which messages and titles name them. */
static const struct aspect_words {
    enum test_aspect aspect;
    const char *noun;
    const char *in_title; /* Before the value. */
    bool is_option;       /* --NOUN VALUE picks runs by it. */
} aspect_words[] = {
    {ASPECT_CAMPAIGN, "campaign", "", true},
    {ASPECT_PROPELLER, "propeller", "", true},
    {ASPECT_DYNAMOMETER, "dynamometer", "", true},
    {ASPECT_DIAMETER, "diameter", "D ", false},
    {ASPECT_PITCH_RATIO, "pitch ratio", "P/D ", false},
    {ASPECT_BLADES, "number of blades", "Z ", false},
    {ASPECT_SIMULATED, "propeller", "", false},
    {ASPECT_CONVENTION, "tare convention", "", false},
};

/* A new text; NULL where it is not stated. */
static char *aspect_value(const struct test_identity *identity, enum test_aspect aspect)
{
    const struct propeller *propeller = &identity->dynamometer->propeller;
    const char *convention = convention_name(identity->dynamometer->convention);

    switch (aspect) {
    case ASPECT_CAMPAIGN:
        return identity->campaign ? copy_text(identity->campaign) : NULL;
    case ASPECT_PROPELLER:
        if (!label_matches(identity->propeller, fitted_name(identity)))
            return format_text("%s (rig file: %s)", identity->propeller, fitted_name(identity));
        return identity->propeller ? copy_text(identity->propeller) : NULL;
    case ASPECT_DYNAMOMETER:
        return copy_text(identity->dynamometer->id);
    case ASPECT_DIAMETER:
        if (identity->smaller_m + identity->larger_m > 1e-9)
            return format_text("%g to %g m", propeller->diameter - identity->smaller_m,
                               propeller->diameter + identity->larger_m);
        return isnan(propeller->diameter) ? NULL : format_text("%g m", propeller->diameter);
    case ASPECT_PITCH_RATIO:
        return isnan(propeller->pitch_ratio) ? NULL : format_text("%.10g", propeller->pitch_ratio);
    case ASPECT_BLADES:
        return propeller->blades ? format_text("%d", propeller->blades) : NULL;
    case ASPECT_SIMULATED:
        return copy_text(identity->simulated ? "simulated" : "measured");
    default:
        return convention ? copy_text(convention) : NULL;
    }
}

char *test_identity_propeller_text(const struct test_identity *identity)
{
    return aspect_value(identity, ASPECT_PROPELLER);
}

char *run_group_title(const struct run_groups *groups, size_t index, unsigned always)
{
    const struct test_identity *identity = &groups->items[index].identity;
    const unsigned particulars = ASPECTS_OF_PROPELLER & ~ASPECT_PROPELLER;
    unsigned aspects = (differing_aspects(groups) & ~particulars) | always;
    char *title = copy_text("");

    /* Different names say enough. The particulars are for propellers that share a name. */
    for (size_t i = 0; i < groups->count; i++) {
        const unsigned differences =
            test_identity_differences(identity, &groups->items[i].identity) & groups->aspects;

        aspects |= differences & ASPECT_PROPELLER ? 0 : differences;
    }
    for (size_t i = 0; i < COUNT_OF(aspect_words); i++) {
        const struct aspect_words *words = &aspect_words[i];
        AUTO_FREE char *value =
            aspects & words->aspect ? aspect_value(identity, words->aspect) : NULL;

        for (char *c = value; c && *c && words->aspect == ASPECT_CONVENTION; c++)
            *c = *c == '_' ? ' ' : *c;
        if (value)
            text_append(&title, ", ", "%s%s", words->in_title, value);
    }
    return title;
}

/* Whether the aspect's option, with this value, picks the test `index` and no other. */
static bool option_picks(const struct run_groups *groups, size_t index, enum test_aspect aspect,
                         const char *value)
{
    for (size_t i = 0; i < groups->count; i++) {
        const struct test_identity *each = &groups->items[i].identity;
        const bool is_picked =
            aspect == ASPECT_PROPELLER
                ? test_identity_has_propeller(each, value)
                : label_matches(aspect == ASPECT_CAMPAIGN ? each->campaign : each->dynamometer->id,
                                value);

        if (is_picked != (i == index))
            return false;
    }
    return true;
}

static const char *shell_quote(const char *word)
{
    return strchr(word, '\'') ? "\"" : strpbrk(word, " \t\"$&()*;<>?[\\]`|#~!{}") ? "'" : "";
}

/* By a name where that is enough, and else by the runs. */
static void append_pick(char **picks, const struct run_groups *groups, size_t index)
{
    const struct run_group *group = &groups->items[index];
    const struct run_dynamometer *dynamometer = group->identity.dynamometer;

    for (size_t i = 0; i < COUNT_OF(aspect_words); i++) {
        const struct aspect_words *words = &aspect_words[i];
        AUTO_FREE char *value = words->is_option && (groups->aspects & words->aspect)
                                    ? aspect_value(&group->identity, words->aspect)
                                    : NULL;

        if (value && option_picks(groups, index, words->aspect, value) &&
            (words->aspect == ASPECT_DYNAMOMETER || !dynamometer->is_one_of_several ||
             !(differing_aspects(groups) & ASPECT_DYNAMOMETER))) {
            text_append(picks, " or ", "--%s %s%s%s", words->noun, shell_quote(value), value,
                        shell_quote(value));
            return;
        }
    }

    AUTO_FREE char *runs = run_range_text(&group->runs);

    text_append(picks, " or ", "--runs %s", runs);
    if (dynamometer->is_one_of_several && (groups->aspects & ASPECT_DYNAMOMETER))
        text_append(picks, " ", "--dynamometer %s%s%s", shell_quote(dynamometer->id),
                    dynamometer->id, shell_quote(dynamometer->id));

    /* A refusal names only the first aspect that differs. */
    const unsigned differing = differing_aspects(groups);
    AUTO_FREE char *title = run_group_title(groups, index, 0);

    if (*title && (groups->count > 2 || (differing & (differing - 1))))
        text_append(picks, " ", "(%s)", title);
}

/* Each different value of an aspect, in the words of a refusal. */
static char *list_values(const struct run_groups *groups, const struct aspect_words *words)
{
    char *list = copy_text("");

    for (size_t i = 0; i < groups->count && i < MOST_PICKS; i++) {
        const struct run_group *group = &groups->items[i];
        AUTO_FREE char *value = aspect_value(&group->identity, words->aspect);
        size_t first = 0;

        while (test_identity_differences(&groups->items[first].identity, &group->identity) &
               words->aspect)
            first++;
        if (first == i && words->is_option)
            text_append(&list, ", ", "%s", value ? value : "one without a name");
        else if (first == i)
            text_append(&list, ", but ", "%s %s run %lld", value ? value : "not stated",
                        value && strstr(value, " to ") ? "in the test of" : "in",
                        (long long)group->runs.ids[0]);
    }
    return list;
}

bool run_groups_require_one(const struct run_groups *groups, struct error *error)
{
    if (groups->count <= 1)
        return true;

    const struct aspect_words *words = aspect_words;
    unsigned aspects = differing_aspects(groups);
    AUTO_FREE char *picks = copy_text("");

    /* Twin screws are told apart by their dynamometers, whatever their propellers are called. */
    if ((aspects & ASPECT_DYNAMOMETER) && groups->items[0].identity.dynamometer->is_one_of_several)
        aspects &= ~(unsigned)ASPECT_PROPELLER;
    while (!(aspects & words->aspect))
        words++;
    for (size_t i = 0; i < groups->count && i < MOST_PICKS; i++)
        append_pick(&picks, groups, i);
    if (groups->count > MOST_PICKS)
        text_append(&picks, " or ", "one of %zu more", groups->count - MOST_PICKS);

    bool has_label = false;

    for (size_t i = 0; i < groups->count; i++) {
        const struct test_identity *each = &groups->items[i].identity;

        has_label |= !label_matches(each->propeller, each->dynamometer->propeller.name);
    }
    if (has_label && (differing_aspects(groups) & ASPECT_PROPELLER))
        text_append(&picks, "; ", "`dyno annotate RUN --propeller NAME` corrects a label");

    AUTO_FREE char *values = list_values(groups, words);

    if (words->is_option)
        return fail(error, "there are several %ss (%s): pick one with %s", words->noun, values,
                    picks);
    return fail(error, "the %s is %s: pick one with %s", words->noun, values, picks);
}
