#include "study/fit/structure.h"

#include <math.h>

#include "study/fit/estimate.h"

#define COARSE_PROBE 0.7

/*
 * Changes a key that has choices, and with it what keeps the drive's speeds the same. Other
 * channels share the same dies among them, and each gets `extra_dies` more.
 */
static struct point restructure(const struct search *search, enum key key, uint64_t value,
                                int extra_dies)
{
    const struct key_space *space = search->space;
    const struct point *from = &search->best.point;
    struct point point = *from;
    point.of[key] = value;
    if (key == KEY_CHANNELS)
        point_set(space, &point, KEY_DIES,
                  (double)(from->of[KEY_DIES] * from->of[KEY_CHANNELS]) / (double)value +
                      extra_dies);
    if (key == KEY_POLICY && value != from->of[key])
        point.of[KEY_BUFFER_SIZE] = search->misfit.guess.of[KEY_BUFFER_SIZE];
    if (key > KEY_CELL_BITS)
        return point;
    struct point before = *from, after = point;
    estimate_point(space, search->evidence, &before);
    estimate_point(space, search->evidence, &after);
    for (enum key other = KEY_CELL_BITS + 1; other < KEYS; other++) {
        if (key == KEY_CELL_BITS && is_read_time(other))
            point.of[other] = after.of[other];
        else if (before.of[other] != after.of[other] && !space->ranges[other].choice_count)
            key_move(space, &point, other,
                     key_position(space, &after, other) - key_position(space, &before, other));
    }
    return point;
}

static void scan(struct search *search, enum key key)
{
    const struct key_range *range = &search->space->ranges[key];
    struct point points[MOST_CHOICES];
    size_t count = descent_is_free(search, key) ? range->choice_count : 0;
    for (size_t i = 0; i < count; i++)
        points[i] = restructure(search, key, range->choices[i], 0);
    double previous = INFINITY;
    for (size_t i = 0, worsening = 0; i < count && worsening < 2; i++) {
        search->probe.point = points[i];
        descent_judge(search, &search->probe, EFFORT_QUICK);
        worsening = search->probe.total > previous ? worsening + 1 : 0;
        previous = search->probe.total;
        candidate_overtakes(&search->probe, &search->best, 0);
    }
}

bool structure_neighbour(const struct search *search, enum key key, bool up, int extra_dies,
                         struct point *point)
{
    const struct key_range *range = &search->space->ranges[key];
    uint64_t now = search->best.point.of[key];
    *point = search->best.point;
    if (!range->choice_count)
        key_move(search->space, point, key,
                 (up ? 1 : -1) * (key_rows[key].is_coarse ? COARSE_PROBE : PROBE));
    for (size_t i = 0; i < range->choice_count; i++) {
        uint64_t choice = range->choices[up ? i : range->choice_count - 1 - i];
        if (up ? choice > now : choice < now) {
            *point = restructure(search, key, choice, extra_dies);
            return true;
        }
    }
    return fabs(key_position(search->space, point, key) -
                key_position(search->space, &search->best.point, key)) > PROBE / 2;
}

/* Passes over the trials that have other activities, and counts the rest. */
static size_t focus_on(struct search *search, unsigned activities)
{
    size_t trials = 0;
    search->runner.focus = activities;
    for (size_t i = 0; i < search->evidence->count; i++)
        trials += runner_takes(&search->runner, i);
    return trials;
}

/* How well small reads can be fitted with so many dies. Of equals, the start's number is best. */
static double try_dies(struct search *search, struct point *point)
{
    const struct point *origin = &search->space->origin;
    estimate_point(search->space, search->evidence, point);
    search->best.point = search->misfit.guess = *point;
    descent_refine(search, 1);
    *point = search->best.point;
    double dies = (double)(point->of[KEY_CHANNELS] * point->of[KEY_DIES]) /
                  (double)(origin->of[KEY_CHANNELS] * origin->of[KEY_DIES]);
    return search->best.misfit + 0.02 * fabs(log(dies)) +
           0.02 * (point->of[KEY_CHANNELS] != origin->of[KEY_CHANNELS]);
}

/*
 * Small reads alone are quick to run, and how they queue shows the number of dies. This tries each,
 * in steps of half the channels while there are few. False if there are no such reads.
 */
static bool count_dies(struct search *search)
{
    const struct key_space *space = search->space;
    const struct key_range *range = &space->ranges[KEY_DIES];
    struct point best = search->best.point;
    bool counts = focus_on(search, DOES_READ) >= 2 && descent_is_free(search, KEY_DIES);
    bool halves = descent_is_free(search, KEY_CHANNELS) && best.of[KEY_CHANNELS] % 4 == 0;
    double least = INFINITY;
    for (size_t step = 0, worse = 0; counts && step < 2 * range->choice_count && worse < 4;
         step++) {
        struct point point = space->origin;
        point.of[KEY_DIES] = range->choices[step / 2];
        if (step % 2 && !(halves && point.of[KEY_DIES] <= 3))
            continue;
        if (step % 2) {
            point.of[KEY_CHANNELS] /= 2;
            point.of[KEY_DIES] = 2 * point.of[KEY_DIES] + 1;
        }
        double misfit = try_dies(search, &point);
        worse = misfit > 2 * least ? worse + 1 : 0;
        if (misfit < least) {
            least = misfit;
            best = point;
        }
    }
    descent_pass_over_gc(search);
    search->best.point = search->misfit.guess = best;
    search->misfit.guess.of[KEY_CHANNELS] = space->origin.of[KEY_CHANNELS];
    descent_settle(search);
    return counts;
}

/* Like a probe, but the other keys make up for it along slopes that are measured anew. */
static bool fits_better_with(struct search *search, enum key key, bool up)
{
    struct point before = search->best.point, point;
    double total = search->best.total, margin = descent_telling(search) / 2;
    if (!descent_is_free(search, key) || !structure_neighbour(search, key, up, 0, &point))
        return false;
    search->best.point = point;
    descent_refine(search, 1);
    if (search->best.total < total - margin)
        return true;
    search->best.point = before;
    descent_settle(search);
    return false;
}

/* The keys that reads do not show take the estimates for the structure that the reads have chosen.
 */
static void estimate_the_rest(struct search *search)
{
    struct point estimate = search->best.point;
    estimate_point(search->space, search->evidence, &estimate);
    for (enum key key = 0; key < KEYS; key++) {
        if (!(key_rows[key].acts_on & (DOES_READ | DOES_LARGE_READ)))
            search->best.point.of[key] = search->misfit.guess.of[key] = estimate.of[key];
    }
}

/* Reads of several sizes show how pages lie on channels and planes. False if there are too few. */
static bool shape_by_reads(struct search *search)
{
    static const enum key keys[] = {KEY_CHANNELS, KEY_PLANES, KEY_STREAMING};
    size_t small = focus_on(search, DOES_READ);
    bool shapes = focus_on(search, DOES_READ | DOES_LARGE_READ) >= small + 3;
    if (shapes)
        descent_refine(search, 1);
    for (size_t i = 0; shapes && i < COUNT_OF(keys); i++) {
        if (!fits_better_with(search, keys[i], false))
            (void)fits_better_with(search, keys[i], true);
    }
    estimate_the_rest(search);
    descent_pass_over_gc(search);
    descent_settle(search);
    return shapes;
}

void structure_find(struct search *search)
{
    static const enum key keys[] = {KEY_SCHEDULER, KEY_SUSPEND, KEY_READ_BATCHES, KEY_POLICY};
    if (!count_dies(search))
        scan(search, KEY_DIES);
    if (!shape_by_reads(search))
        scan(search, KEY_PLANES);
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        scan(search, keys[i]);
}
