#include "study/fit/polish.h"

#include <math.h>

enum { SPARE_TRIES = 3 };

/*
 * Short runs with GC scatter too much to place the spare, so careful ones have the last word. They
 * need no slopes: WAF is about 1 / (2 * spare), and the speed under GC goes with the spare.
 */
static void settle_spare(struct search *search)
{
    struct candidate *best = &search->best;
    double share = 1;
    for (int i = 0; i < SPARE_TRIES && descent_is_free(search, KEY_SPARE) && isfinite(best->total);
         i++) {
        double distance =
            share * misfit_of_gc_speed(&search->misfit, search->evidence, best->errors);
        if (fabs(distance) < 0.01)
            return;
        search->trial.point = best->point;
        key_move(search->space, &search->trial.point, KEY_SPARE,
                 fmin(fmax(distance, -REACH), REACH));
        descent_judge(search, &search->trial, EFFORT_CAREFUL);
        if (!candidate_overtakes(&search->trial, best, 0))
            share /= 2;
    }
}

/* The last steps count only if careful runs bear them out. Leaves the errors of those runs. */
static void polish(struct search *search)
{
    descent_calibrate(search);
    misfit_aim_at_near_misses(&search->misfit, search->evidence, search->best.errors);
    double checked = descent_calibrate(search);
    struct point before = search->best.point;
    descent_follow_slopes(search, &search->best, KEYS, 3);
    descent_judge(search, &search->best, EFFORT_CAREFUL);
    if (search->best.total < checked)
        return;
    search->best.point = before;
    descent_judge(search, &search->best, EFFORT_CAREFUL);
}

void polish_best(struct search *search)
{
    polish(search);
    settle_spare(search);
}
