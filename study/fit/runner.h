/*
 * Rehearses trials side by side, each in a process of its own. It remembers every result, under the
 * keys that act on its trial, and shares filled drives.
 */
#pragma once

#include "ssd/refit.h"
#include "study/fit/rehearsal.h"

enum { KEPT_FILLS = 3 };

struct runner {
    const struct key_space *space;
    const struct evidence *evidence;
    size_t processes;
    void (*progress)(void *context); /* After each run. */
    void *context;

    /*
     * Runs with GC are slow. So a quick one takes from here each key that other trials show too,
     * and is repeated only when the search moves this point.
     */
    struct point settled;
    unsigned focus; /* Unless it is 0, trials with other activities are passed over. */

    /* Zero the rest. */
    struct outcome *outcomes;
    size_t count, room;
    struct kept_fill {
        struct fill_key key;
        struct ssd *ssd;
    } fills[KEPT_FILLS]; /* The latest used is first. */
};

bool runner_takes(const struct runner *runner, size_t trial);
/* Runs what is not known yet of these points. False only if the machine failed. */
bool runner_run(struct runner *runner, const struct point *points, size_t count, enum effort effort,
                struct error *error);
/* Of a point that was run. NULL, with the reason, if the model refused it. */
const struct figures *runner_figures(const struct runner *runner, const struct point *point,
                                     size_t trial, enum effort effort, struct error *error);
void runner_free(struct runner *runner);
