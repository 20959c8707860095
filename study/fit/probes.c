#include "study/fit/probes.h"

#include <math.h>

#include "study/fit/structure.h"

/* So many telling differences are not made up for later. */
#define HOPELESS 8

static double promise_of(const struct search *search, const struct candidate *candidate,
                         enum key kept)
{
    struct point point = candidate->point;
    return isfinite(candidate->total)
               ? misfit_step(&search->misfit, &point, candidate->errors, kept, REACH)
               : INFINITY;
}

/* Gives how much worse the point fits once the other keys have made up for it; takes it if better.
 */
static double probe(struct search *search, const struct point *point, enum key key, bool *taken)
{
    search->probe.point = *point;
    descent_judge(search, &search->probe, EFFORT_QUICK);
    double rise =
        fmin(search->probe.misfit - search->best.misfit,
             promise_of(search, &search->probe, key) - promise_of(search, &search->best, key));
    if (rise < -descent_telling(search) / 2 || search->probe.total < search->best.total)
        descent_follow_slopes(search, &search->probe, key, 3, EFFORT_QUICK);
    rise = fmax(rise, fmin(0, search->probe.misfit - search->best.misfit));
    *taken = candidate_overtakes(&search->probe, &search->best, descent_telling(search) / 2);
    return rise;
}

/* How much worse the slopes say that the point fits, once the other keys have made up for it. */
static double foretell_rise(struct search *search, const struct point *point, enum key key)
{
    double distance = key_position(search->space, point, key) -
                      key_position(search->space, &search->best.point, key);
    search->probe.point = *point;
    search->probe.total = search->best.total;
    for (size_t i = 0; i < search->misfit.count; i++)
        search->probe.errors[i] =
            search->best.errors[i] + distance * search->misfit.targets[i].slopes[key];
    return promise_of(search, &search->probe, key) - promise_of(search, &search->best, key);
}

/* Goes one way for as long as that fits better, and says whether it did. */
static bool probe_side(struct search *search, enum key key, bool up)
{
    double *rise = &search->rises[key][up];
    bool is_choice = search->space->ranges[key].choice_count, moved = false;
    /* What is far off needs no run to tell. */
    if (is_choice && isfinite(*rise) && *rise > HOPELESS * descent_telling(search))
        return false;
    for (struct point point; structure_neighbour(search, key, up, 0, &point); moved = true) {
        bool taken = false;
        if (is_choice ||
            (*rise = foretell_rise(search, &point, key)) < HOPELESS * descent_telling(search))
            *rise = probe(search, &point, key, &taken);
        if (!taken)
            return moved;
        search->rises[key][!up] = search->probe.misfit - search->best.misfit;
    }
    *rise = INFINITY;
    return moved;
}

/* Half the channels allow numbers of dies in between, such as 12 between 8 and 16. */
static bool probe_between(struct search *search)
{
    bool taken = false;
    for (int extra = 1; extra >= -1 && !taken; extra -= 2) {
        struct point point;
        if (descent_is_free(search, KEY_CHANNELS) && descent_is_free(search, KEY_DIES) &&
            search->best.point.of[KEY_DIES] <= 4 &&
            structure_neighbour(search, KEY_CHANNELS, false, extra, &point))
            (void)probe(search, &point, KEY_CHANNELS, &taken);
    }
    return taken;
}

bool probe_keys(struct search *search, bool choices, double share_after)
{
    bool moved = choices && probe_between(search);
    double share = search->share;
    for (enum key key = 0; key < KEYS; key++) {
        search->share = share + (share_after - share) * key / KEYS;
        if (descent_is_free(search, key) &&
            choices == (search->space->ranges[key].choice_count > 0))
            moved |= probe_side(search, key, true) || probe_side(search, key, false);
    }
    return moved;
}
