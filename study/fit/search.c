/*
 * The search scans the drive's structure, with estimates for the rest. Then it refines times and
 * rates along their measured slopes, and probes each key with a large change, for which the slopes
 * let the other keys make up. A probe that fits better is taken; one that fits as well shows that
 * the figures leave its key open.
 */
#include "study/fit/search.h"

#include <math.h>

#include "study/fit/estimate.h"
#include "study/fit/misfit.h"
#include "study/fit/runner.h"

#define NUDGE 0.08
#define COARSE_NUDGE 0.3
#define PROBE 0.4 /* A factor of 1.5. */
#define COARSE_PROBE 0.7
#define REACH 0.4
/* A short run's figures scatter by about so much, which is no slope. */
#define SCATTER 0.004
#define GC_SCATTER 0.04
/* So many telling differences are not made up for later. */
#define HOPELESS 8
#define WORST_ERROR 4.0
/* A percentile may lie on either side of a gap in the latencies, however near the rest is. */
#define WORST_PERCENTILE 1.0

enum { MOST_ROUNDS = 2, SPARE_TRIES = 3 };

struct candidate {
    struct point point;
    double *errors;
    double misfit, total; /* Without and with its straying; infinite if the model refused it. */
};

struct search {
    struct fit *fit;
    const struct key_space *space;
    struct evidence *evidence;
    struct runner runner;
    struct misfit misfit;
    struct candidate best, probe, trial;
    double rises[KEYS][2]; /* Of the misfit, at the key's latest probes down and up. */
    unsigned slopes_measured;
    struct fit_progress progress;
    const char *stage;
    double share;
    struct error *error, refusal;
    bool failed; /* The machine did: nothing more is run. */
};

static void show_progress(void *context)
{
    struct search *search = context;
    if (search->progress.show)
        search->progress.show(search->progress.context, search->stage, search->share,
                              search->runner.count);
}

static void run(struct search *search, const struct point *points, size_t count, enum effort effort)
{
    search->failed =
        search->failed || !runner_run(&search->runner, points, count, effort, search->error);
}

static void judge(struct search *search, struct candidate *candidate, enum effort effort)
{
    const struct misfit *misfit = &search->misfit;
    const struct figures *figures = NULL;
    struct config config;
    candidate->misfit = candidate->total = INFINITY;
    if (!point_config(search->space, &candidate->point, search->space->capacity, &config,
                      &search->refusal))
        return;
    run(search, &candidate->point, 1, effort);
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

/* Swaps the two if the challenger is better by more than `margin`. */
static bool overtakes(struct candidate *challenger, struct candidate *holder, double margin)
{
    if (!(challenger->total < holder->total - margin))
        return false;
    struct candidate beaten = *holder;
    *holder = *challenger;
    *challenger = beaten;
    return true;
}

/* A difference of misfits that is more than the scatter of short runs. */
static double telling(const struct search *search)
{
    return 0.03 + 0.03 * search->best.misfit;
}

static bool is_free(const struct search *search, enum key key)
{
    return key_is_free(search->space, &search->best.point, key);
}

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
    size_t count = is_free(search, key) ? range->choice_count : 0;
    for (size_t i = 0; i < count; i++)
        points[i] = restructure(search, key, range->choices[i], 0);
    double previous = INFINITY;
    for (size_t i = 0, worsening = 0; i < count && worsening < 2; i++) {
        search->probe.point = points[i];
        judge(search, &search->probe, EFFORT_QUICK);
        worsening = search->probe.total > previous ? worsening + 1 : 0;
        previous = search->probe.total;
        overtakes(&search->probe, &search->best, 0);
    }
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
    return key == KEY_LINK_RATE && search->runner.focus &&
           (search->space->activities & both) == both;
}

/* A bottleneck shows its slope on one side only, so callers take the sides in turn. */
static void measure_slopes(struct search *search, double sign)
{
    struct point points[KEYS];
    enum key keys[KEYS];
    size_t count = 0;
    for (enum key key = 0; key < KEYS; key++) {
        if (is_free(search, key) && !search->space->ranges[key].choice_count &&
            !awaits_writes(search, key)) {
            points[count] = nudged(search, key, sign);
            keys[count++] = key;
        }
    }
    run(search, points, count, EFFORT_QUICK);
    for (size_t k = 0; k < count; k++) {
        search->probe.point = points[k];
        judge(search, &search->probe, EFFORT_QUICK);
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

/* Follows the slopes from the candidate for as long as that helps. */
static void follow_slopes(struct search *search, struct candidate *from, enum key kept, int tries)
{
    for (double reach = REACH; tries-- > 0 && isfinite(from->total);) {
        search->trial.point = from->point;
        double foretold =
            misfit_step(&search->misfit, &search->trial.point, from->errors, kept, reach);
        if (foretold > from->misfit - telling(search) / 8)
            return;
        judge(search, &search->trial, EFFORT_QUICK);
        if (!overtakes(&search->trial, from, 0))
            reach /= 3;
    }
}

/* Brings the runs with GC up to the best point. */
static void settle(struct search *search)
{
    search->runner.settled = search->best.point;
    judge(search, &search->best, EFFORT_QUICK);
}

static void refine(struct search *search, int most)
{
    settle(search);
    for (int i = 0, idle = 0; i < most && !idle && isfinite(search->best.total); i++) {
        double before = search->best.total;
        measure_slopes(search, search->slopes_measured++ % 2 ? -1 : 1);
        follow_slopes(search, &search->best, KEYS, 4);
        idle += before - search->best.total < telling(search);
    }
}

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
    judge(search, &search->probe, EFFORT_QUICK);
    double rise =
        fmin(search->probe.misfit - search->best.misfit,
             promise_of(search, &search->probe, key) - promise_of(search, &search->best, key));
    if (rise < -telling(search) / 2 || search->probe.total < search->best.total)
        follow_slopes(search, &search->probe, key, 3);
    rise = fmax(rise, fmin(0, search->probe.misfit - search->best.misfit));
    *taken = overtakes(&search->probe, &search->best, telling(search) / 2);
    return rise;
}

/* False if the key can go no further that way. */
static bool neighbour(const struct search *search, enum key key, bool up, int extra_dies,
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
    if (is_choice && isfinite(*rise) && *rise > HOPELESS * telling(search))
        return false;
    for (struct point point; neighbour(search, key, up, 0, &point); moved = true) {
        bool taken = false;
        if (is_choice || (*rise = foretell_rise(search, &point, key)) < HOPELESS * telling(search))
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
        if (is_free(search, KEY_CHANNELS) && is_free(search, KEY_DIES) &&
            search->best.point.of[KEY_DIES] <= 4 &&
            neighbour(search, KEY_CHANNELS, false, extra, &point))
            (void)probe(search, &point, KEY_CHANNELS, &taken);
    }
    return taken;
}

/* Either the keys that have choices, or the others. */
static bool probe_keys(struct search *search, bool choices, double share_after)
{
    bool moved = choices && probe_between(search);
    double share = search->share;
    for (enum key key = 0; key < KEYS; key++) {
        search->share = share + (share_after - share) * key / KEYS;
        if (is_free(search, key) && choices == (search->space->ranges[key].choice_count > 0))
            moved |= probe_side(search, key, true) || probe_side(search, key, false);
    }
    return moved;
}

/* Learns by how much quick runs are off near the best point, and gives its careful misfit. */
static double calibrate(struct search *search)
{
    settle(search);
    search->probe.point = search->best.point;
    judge(search, &search->probe, EFFORT_CAREFUL);
    for (size_t i = 0; isfinite(search->probe.total) && i < search->misfit.count; i++)
        search->misfit.targets[i].bias += search->best.errors[i] - search->probe.errors[i];
    judge(search, &search->best, EFFORT_QUICK);
    return search->probe.total;
}

static void enter(struct search *search, const char *stage, double share)
{
    search->stage = stage;
    search->share = share;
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
    refine(search, 1);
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
    bool counts = focus_on(search, DOES_READ) >= 2 && is_free(search, KEY_DIES);
    bool halves = is_free(search, KEY_CHANNELS) && best.of[KEY_CHANNELS] % 4 == 0;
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
    search->runner.focus = 0;
    search->best.point = search->misfit.guess = best;
    search->misfit.guess.of[KEY_CHANNELS] = space->origin.of[KEY_CHANNELS];
    settle(search);
    return counts;
}

/* Like a probe, but the other keys make up for it along slopes that are measured anew. */
static bool fits_better_with(struct search *search, enum key key, bool up)
{
    struct point before = search->best.point, point;
    double total = search->best.total, margin = telling(search) / 2;
    if (!is_free(search, key) || !neighbour(search, key, up, 0, &point))
        return false;
    search->best.point = point;
    refine(search, 1);
    if (search->best.total < total - margin)
        return true;
    search->best.point = before;
    settle(search);
    return false;
}

/* Reads of several sizes show how pages lie on channels and planes. False if there are too few. */
static bool shape_by_reads(struct search *search)
{
    static const enum key keys[] = {KEY_CHANNELS, KEY_PLANES, KEY_STREAMING};
    size_t small = focus_on(search, DOES_READ);
    bool shapes = focus_on(search, DOES_READ | DOES_LARGE_READ) >= small + 3;
    if (shapes)
        refine(search, 1);
    for (size_t i = 0; shapes && i < COUNT_OF(keys); i++) {
        if (!fits_better_with(search, keys[i], false))
            (void)fits_better_with(search, keys[i], true);
    }
    search->runner.focus = 0;
    settle(search);
    return shapes;
}

/*
 * Short runs with GC scatter too much to place the spare, so careful ones have the last word. They
 * need no slopes: WAF is about 1 / (2 * spare), and the speed under GC goes with the spare.
 */
static void settle_spare(struct search *search)
{
    struct candidate *best = &search->best;
    double share = 1;
    for (int i = 0; i < SPARE_TRIES && is_free(search, KEY_SPARE) && isfinite(best->total); i++) {
        double distance =
            share * misfit_of_gc_speed(&search->misfit, search->evidence, best->errors);
        if (fabs(distance) < 0.01)
            return;
        search->trial.point = best->point;
        key_move(search->space, &search->trial.point, KEY_SPARE,
                 fmin(fmax(distance, -REACH), REACH));
        judge(search, &search->trial, EFFORT_CAREFUL);
        if (!overtakes(&search->trial, best, 0))
            share /= 2;
    }
}

/* The last steps count only if careful runs bear them out. Leaves the errors of those runs. */
static void polish(struct search *search)
{
    calibrate(search);
    misfit_aim_at_near_misses(&search->misfit, search->evidence, search->best.errors);
    double checked = calibrate(search);
    struct point before = search->best.point;
    follow_slopes(search, &search->best, KEYS, 3);
    judge(search, &search->best, EFFORT_CAREFUL);
    if (search->best.total < checked)
        return;
    search->best.point = before;
    judge(search, &search->best, EFFORT_CAREFUL);
}

static void find_best(struct search *search)
{
    static const enum key structure[] = {KEY_SCHEDULER, KEY_SUSPEND, KEY_READ_BATCHES, KEY_POLICY};
    if (!count_dies(search))
        scan(search, KEY_DIES);
    if (!shape_by_reads(search))
        scan(search, KEY_PLANES);
    for (size_t i = 0; i < COUNT_OF(structure); i++) {
        enter(search, "trying structures", 0.05 + 0.01 * (double)i);
        scan(search, structure[i]);
    }
    bool moved = true;
    for (int round = 0; round < MOST_ROUNDS && moved && isfinite(search->best.total); round++) {
        enter(search, "refining", 0.2 + 0.3 * round);
        refine(search, round ? 1 : 2);
        if (round == 0 && isfinite(search->best.total))
            calibrate(search);
        enter(search, "trying structures", 0.4 + 0.2 * round);
        moved = probe_keys(search, true, 0.5 + 0.2 * round);
    }
    if (!isfinite(search->best.total))
        return;
    enter(search, "finding open keys", 0.7);
    refine(search, 2);
    (void)probe_keys(search, false, 0.9);

    enter(search, "checking with longer runs", 0.95);
    polish(search);
    settle_spare(search);
    search->fit->point = search->best.point;
}

static enum verdict verdict_on(const struct search *search, enum key key)
{
    if (!key_applies(search->space, &search->fit->point, key))
        return VERDICT_UNUSED;
    if (search->space->ranges[key].held)
        return VERDICT_HELD;
    if (!is_free(search, key))
        return VERDICT_UNTRIED;
    bool less = search->rises[key][0] < telling(search),
         more = search->rises[key][1] < telling(search);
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
    run(search, &search->best.point, 1, EFFORT_QUICK);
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

static bool conclude(struct search *search)
{
    struct fit *fit = search->fit;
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
    struct search search = {fit,
                            &fit->space,
                            evidence,
                            .progress = progress,
                            .error = error,
                            .stage = "trying structures",
                            .best.point = fit->space.origin};
    search.runner = (struct runner){&fit->space, evidence, processes, show_progress, &search};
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
        done = conclude(&search);
    }
    runner_free(&search.runner);
    return done;
}
