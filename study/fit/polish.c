#include "study/fit/polish.h"

#include <math.h>

#include "study/fit/order.h"

enum { STEPS = 5, SPARE_TRIES = 3 };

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
        if (fabs(distance) < 0.015)
            return;
        search->trial.point = best->point;
        key_move(search->space, &search->trial.point, KEY_SPARE,
                 fmin(fmax(distance, -REACH), REACH));
        descent_judge(search, &search->trial, EFFORT_CAREFUL);
        if (!candidate_overtakes(&search->trial, best, 0))
            share /= 2;
    }
}

void polish_best(struct search *search)
{
    descent_pass_over_gc(search);
    descent_calibrate(search);
    misfit_guard_tails(&search->misfit, search->evidence, search->best.errors);
    descent_judge(search, &search->best, EFFORT_CAREFUL);
    order_trim(search, EFFORT_CAREFUL);
    descent_follow_slopes(search, &search->best, KEYS, STEPS, EFFORT_CAREFUL);
    search->runner.focus = 0;
    descent_judge(search, &search->best, EFFORT_CAREFUL);
    settle_spare(search);
}
