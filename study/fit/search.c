/*
 * The order of a search. It scans the drive's structure, with estimates for the rest. Then it
 * refines times and rates along their measured slopes, probes each key with a large change, and
 * polishes the result with longer runs.
 */
#include "study/fit/search.h"

#include <math.h>

#include "study/fit/estimate.h"
#include "study/fit/order.h"
#include "study/fit/polish.h"
#include "study/fit/probes.h"
#include "study/fit/structure.h"

enum { MOST_ROUNDS = 2 };

struct watch {
    const struct search *search;
    struct fit_progress progress;
};

static void show_progress(void *context)
{
    const struct watch *watch = context;
    const struct search *search = watch->search;
    if (watch->progress.show)
        watch->progress.show(watch->progress.context, search->stage, search->share,
                             search->runner.count);
}

static void enter(struct search *search, const char *stage, double share)
{
    search->stage = stage;
    search->share = share;
}

static void find_best(struct search *search)
{
    structure_find(search);
    bool moved = true;
    for (int round = 0; round < MOST_ROUNDS && moved && isfinite(search->best.total); round++) {
        enter(search, "refining", 0.2 + 0.3 * round);
        descent_refine(search, round ? 1 : 2);
        if (round == 0 && isfinite(search->best.total))
            descent_calibrate(search);
        enter(search, "trying structures", 0.4 + 0.2 * round);
        order_find(search);
        moved = probe_keys(search, true, 0.5 + 0.2 * round);
    }
    if (!isfinite(search->best.total))
        return;
    enter(search, "finding open keys", 0.7);
    if (search->runner.focus && search->space->activities & DOES_COLLECT) {
        search->runner.focus = 0;
        descent_calibrate(search);
    }
    descent_refine(search, 2);
    (void)probe_keys(search, false, 0.9);

    enter(search, "checking with longer runs", 0.95);
    polish_best(search);
}

static enum verdict verdict_on(const struct search *search, enum key key)
{
    if (!key_applies(search->space, &search->best.point, key))
        return VERDICT_UNUSED;
    if (search->space->ranges[key].held)
        return VERDICT_HELD;
    if (!descent_is_free(search, key))
        return VERDICT_UNTRIED;
    bool less = search->rises[key][0] < descent_telling(search),
         more = search->rises[key][1] < descent_telling(search);
    if ((less && more) || ((less || more) && search->space->ranges[key].choice_count))
        return VERDICT_OPEN;
    return less ? VERDICT_OR_LESS : more ? VERDICT_OR_MORE : VERDICT_SETTLED;
}

/* Such as a job whose blocks are larger than its range. */
static bool drop_refused_trials(struct search *search)
{
    struct evidence *evidence = search->evidence;
    struct config config;
    if (!point_config(search->space, &search->space->origin, search->space->capacity, &config,
                      search->error))
        return false;
    descent_run(search, &search->best.point, 1, EFFORT_QUICK);
    size_t count = evidence->count;
    for (size_t i = 0; !search->failed && i < count; i++)
        (void)runner_figures(&search->runner, &search->best.point, i, EFFORT_QUICK,
                             &evidence->trials[i].flaw);
    evidence_sift(evidence);
    if (evidence->count < count)
        search->runner.count = 0;
    return !search->failed &&
           (evidence->count || refuse(search->error, "the model can run none of the results"));
}

static bool conclude(struct search *search, struct fit *fit)
{
    fit->point = search->best.point;
    if (search->failed)
        return false;
    if (!isfinite(search->best.total))
        return refuse(search->error, "no drive near the start can run the jobs: %.900s",
                      search->refusal.text);
    for (size_t i = 0; i < search->evidence->count; i++) {
        const struct figures *figures =
            runner_figures(&search->runner, &fit->point, i, EFFORT_CAREFUL, search->error);
        if (!figures)
            return false;
        fit->modelled[i] = *figures;
    }
    for (enum key key = 0; key < KEYS; key++)
        fit->verdicts[key] = verdict_on(search, key);
    fit->runs = search->runner.count;
    return point_config(&fit->space, &fit->point, fit->space.capacity, &fit->config, search->error);
}

bool fit_search(struct fit *fit, struct evidence *evidence, size_t processes,
                struct fit_progress progress, struct error *error)
{
    struct search search = {&fit->space, evidence, .error = error, .stage = "trying structures",
                            .best.point = fit->space.origin};
    struct watch watch = {&search, progress};
    search.runner = (struct runner){&fit->space, evidence, processes, show_progress, &watch};
    estimate_point(&fit->space, evidence, &search.best.point);
    search.runner.settled = search.best.point;
    bool done = drop_refused_trials(&search);
    if (done) {
        misfit_init(&search.misfit, &fit->space, evidence, &search.best.point, &fit->arena);
        struct candidate *candidates[] = {&search.best, &search.probe, &search.trial};
        for (size_t i = 0; i < COUNT_OF(candidates); i++)
            candidates[i]->errors = ARENA_NEW(&fit->arena, double, search.misfit.count + 1);
        fit->modelled = ARENA_NEW(&fit->arena, struct figures, evidence->count);
        done = arena_ok(&fit->arena, error);
    }
    if (done) {
        find_best(&search);
        done = conclude(&search, fit);
    }
    runner_free(&search.runner);
    return done;
}
