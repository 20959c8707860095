#include "study/fit/descent.h"

#include <math.h>

#define NUDGE 0.08
#define COARSE_NUDGE 0.3
/* A short run's figures scatter by about so much, which is no slope. */
#define SCATTER 0.004
#define GC_SCATTER 0.04
#define WORST_ERROR 4.0
/* A percentile may lie on either side of a gap in the latencies, however near the rest is. */
#define WORST_PERCENTILE 1.0

void descent_run(struct search *search, const struct point *points, size_t count,
                 enum effort effort)
{
    search->failed =
        search->failed || !runner_run(&search->runner, points, count, effort, search->error);
}

void descent_judge(struct search *search, struct candidate *candidate, enum effort effort)
{
    const struct misfit *misfit = &search->misfit;
    const struct figures *figures = NULL;
    struct config config;
    candidate->misfit = candidate->total = INFINITY;
    if (!point_config(search->space, &candidate->point, search->space->capacity, &config,
                      &search->refusal))
        return;
    descent_run(search, &candidate->point, 1, effort);
    for (size_t i = 0; i < misfit->count; i++) {
        const struct target *target = &misfit->targets[i];
        candidate->errors[i] = 0;
        if (!runner_takes(&search->runner, target->trial))
            continue;
        if (!search->failed && (i == 0 || target->trial != target[-1].trial))
            figures = runner_figures(&search->runner, &candidate->point, target->trial, effort,
                                     &search->refusal);
        if (!figures)
            return;
        double error =
            log(figures->of[target->job][target->direction][target->figure] / target->value);
        double worst = is_percentile(target->figure) ? WORST_PERCENTILE : WORST_ERROR;
        candidate->errors[i] =
            fmin(fmax(error, -worst), worst) - (effort == EFFORT_QUICK ? target->bias : 0);
    }
    candidate->misfit = misfit_of_errors(misfit, candidate->errors);
    candidate->total = candidate->misfit + misfit_of_straying(misfit, &candidate->point);
}

bool candidate_overtakes(struct candidate *challenger, struct candidate *holder, double margin)
{
    if (!(challenger->total < holder->total - margin))
        return false;
    struct candidate beaten = *holder;
    *holder = *challenger;
    *challenger = beaten;
    return true;
}

double descent_telling(const struct search *search)
{
    return 0.03 + 0.03 * search->best.misfit;
}

bool descent_is_free(const struct search *search, enum key key)
{
    return key_is_free(search->space, &search->best.point, key);
}

static bool acts_on_gc_alone(enum key key)
{
    return key_rows[key].acts_on == DOES_COLLECT;
}

static struct point nudged(const struct search *search, enum key key, double sign)
{
    bool is_coarse = key_rows[key].is_coarse || acts_on_gc_alone(key);
    double distance = sign * (is_coarse ? COARSE_NUDGE : NUDGE);
    struct point point = search->best.point;
    /* A small count needs more, and a key at its bound the other way. */
    for (int i = 0; i < 4 && point.of[key] == search->best.point.of[key]; i++)
        key_move(search->space, &point, key, distance * (i % 2 ? -1 : 1) * (i < 2 ? 1 : 2));
    return point;
}

/*
 * Large reads confuse the link with the channels, and writes, which end in the buffer, do not. With
 * both, the link keeps the estimate from the writes for as long as reads alone are fitted.
 */
static bool awaits_writes(const struct search *search, enum key key)
{
    unsigned both = DOES_LARGE_READ | DOES_WRITE;
    return key == KEY_LINK_RATE && search->runner.focus && !(search->runner.focus & DOES_WRITE) &&
           (search->space->activities & both) == both;
}

/* A bottleneck shows its slope on one side only, so callers take the sides in turn. */
static void measure_slopes(struct search *search, double sign)
{
    struct point points[KEYS];
    enum key keys[KEYS];
    size_t count = 0;
    for (enum key key = 0; key < KEYS; key++) {
        if (descent_is_free(search, key) && !search->space->ranges[key].choice_count &&
            !awaits_writes(search, key)) {
            points[count] = nudged(search, key, sign);
            keys[count++] = key;
        }
    }
    descent_run(search, points, count, EFFORT_QUICK);
    for (size_t k = 0; k < count; k++) {
        search->probe.point = points[k];
        descent_judge(search, &search->probe, EFFORT_QUICK);
        double distance = key_position(search->space, &points[k], keys[k]) -
                          key_position(search->space, &search->best.point, keys[k]);
        double scatter = acts_on_gc_alone(keys[k]) ? GC_SCATTER : SCATTER;
        for (size_t i = 0; i < search->misfit.count; i++) {
            double change = search->probe.errors[i] - search->best.errors[i];
            bool shows = isfinite(search->probe.total) && fabs(change) > scatter;
            search->misfit.targets[i].slopes[keys[k]] = shows ? change / distance : 0;
        }
    }
}

void descent_follow_slopes(struct search *search, struct candidate *from, enum key kept, int tries,
                           enum effort effort)
{
    for (double reach = REACH; tries-- > 0 && isfinite(from->total);) {
        search->trial.point = from->point;
        double foretold =
            misfit_step(&search->misfit, &search->trial.point, from->errors, kept, reach);
        if (foretold > from->misfit - descent_telling(search) / 8)
            return;
        descent_judge(search, &search->trial, effort);
        if (!candidate_overtakes(&search->trial, from, 0))
            reach /= 3;
    }
}

void descent_settle(struct search *search)
{
    search->runner.settled = search->best.point;
    descent_judge(search, &search->best, EFFORT_QUICK);
}

void descent_refine(struct search *search, int most)
{
    descent_settle(search);
    for (int i = 0, idle = 0; i < most && !idle && isfinite(search->best.total); i++) {
        double before = search->best.total;
        measure_slopes(search, search->slopes_measured++ % 2 ? -1 : 1);
        descent_follow_slopes(search, &search->best, KEYS, 4, EFFORT_QUICK);
        idle += before - search->best.total < descent_telling(search);
    }
}

void descent_calibrate(struct search *search)
{
    descent_settle(search);
    search->probe.point = search->best.point;
    descent_judge(search, &search->probe, EFFORT_CAREFUL);
    for (size_t i = 0; isfinite(search->probe.total) && i < search->misfit.count; i++)
        search->misfit.targets[i].bias += search->best.errors[i] - search->probe.errors[i];
    descent_judge(search, &search->best, EFFORT_QUICK);
}

void descent_pass_over_gc(struct search *search)
{
    search->runner.focus = ~(unsigned)DOES_COLLECT;
    for (enum key key = 0; key < KEYS; key++) {
        if (descent_is_free(search, key) && !acts_on_gc_alone(key) &&
            !search->space->shown_without_gc[key])
            search->runner.focus = 0;
    }
}
