#include "study/fit/order.h"

#include <math.h>

enum { MOST_STEPS = 4 };

static const enum key counts[] = {KEY_OVERTAKES, KEY_PULSES, KEY_SUSPEND_TIME};
static const double strides[] = {0.7, 0.25, 0.08};

/* At least to the key's next value. False at its bound. */
static bool stride(const struct key_space *space, struct point *point, enum key key,
                   double distance)
{
    uint64_t before = point->of[key];
    for (int times = 1; point->of[key] == before && times * fabs(distance) < 1; times++)
        key_move(space, point, key, times * distance);
    return point->of[key] != before;
}

/* Goes one way for as long as that fits better, and says whether it did. */
static bool walk(struct search *search, struct candidate *from, enum key key, double distance,
                 enum effort effort)
{
    int steps = 0;
    for (; steps < MOST_STEPS; steps++) {
        search->trial.point = from->point;
        if (!stride(search->space, &search->trial.point, key, distance))
            break;
        descent_judge(search, &search->trial, effort);
        if (!candidate_overtakes(&search->trial, from, 0))
            break;
    }
    return steps > 0;
}

static void walk_each(struct search *search, struct candidate *from, double distance,
                      enum effort effort)
{
    for (size_t i = 0; i < COUNT_OF(counts) && isfinite(from->total); i++) {
        if (!walk(search, from, counts[i], distance, effort))
            (void)walk(search, from, counts[i], -distance, effort);
    }
}

static void tune(struct search *search, struct candidate *candidate)
{
    descent_judge(search, candidate, EFFORT_QUICK);
    for (size_t i = 0; i < COUNT_OF(strides); i++)
        walk_each(search, candidate, strides[i], EFFORT_QUICK);
}

void order_find(struct search *search)
{
    static const enum key switches[] = {KEY_SUSPEND, KEY_READ_BATCHES};
    tune(search, &search->best);
    for (size_t i = 0; i < COUNT_OF(switches); i++) {
        if (!descent_is_free(search, switches[i]))
            continue;
        search->probe.point = search->best.point;
        search->probe.point.of[switches[i]] ^= 1;
        tune(search, &search->probe);
        (void)candidate_overtakes(&search->probe, &search->best, 0);
    }
}

void order_trim(struct search *search, enum effort effort)
{
    walk_each(search, &search->best, strides[COUNT_OF(strides) - 1], effort);
}
