/*
 * The state of a search, and its steps along the measured slopes of times and rates. Every stage
 * judges its points through these.
 */
#pragma once

#include "study/fit/misfit.h"
#include "study/fit/runner.h"

/* The most that one step moves a key: a factor of 1.5. */
#define REACH 0.4

struct candidate {
    struct point point;
    double *errors;
    double misfit, total; /* Without and with its straying; infinite if the model refused it. */
};

struct search {
    const struct key_space *space;
    struct evidence *evidence;
    struct runner runner;
    struct misfit misfit;
    struct candidate best, probe, trial;
    double rises[KEYS][2]; /* Of the misfit, at the key's latest probes down and up. */
    unsigned slopes_measured;
    const char *stage;
    double share; /* Of the work, that is done. */
    struct error *error, refusal;
    bool failed; /* The machine did: nothing more is run. */
};

/* Swaps the two if the challenger is better by more than `margin`. */
bool candidate_overtakes(struct candidate *challenger, struct candidate *holder, double margin);

void descent_run(struct search *search, const struct point *points, size_t count,
                 enum effort effort);
/* Runs the candidate's point, and fills in the rest of it. */
void descent_judge(struct search *search, struct candidate *candidate, enum effort effort);
/* A difference of misfits that is more than the scatter of short runs. */
double descent_telling(const struct search *search);
bool descent_is_free(const struct search *search, enum key key);

/* Follows the slopes from the candidate for as long as that helps. */
void descent_follow_slopes(struct search *search, struct candidate *from, enum key kept, int tries,
                           enum effort effort);
/* Brings the runs with GC up to the best point. */
void descent_settle(struct search *search);
/* Measures the slopes at the best point and follows them, at most so many times. */
void descent_refine(struct search *search, int most);
/* Learns by how much quick runs are off near the best point. */
void descent_calibrate(struct search *search);
/*
 * Runs with GC are slow, and their scatter drowns small gains. This puts them out of the runner's
 * focus, if the other trials show every key that is not GC's own.
 */
void descent_pass_over_gc(struct search *search);
