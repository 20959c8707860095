/* Where a thread's random requests go: its distribution, and its map of what it has visited. */
#pragma once

#include "workload/job/dice.h"
#include "workload/job/layout.h"
#include "workload/job/once.h"

struct scatter {
    const struct job_place *place;
    uint64_t blocks[JOB_DIRECTIONS]; /* The offsets at which the smallest request fits. */
    struct dice offsets, zones;

    enum { SCATTER_FORGETS, SCATTER_SHUFFLES, SCATTER_MAPS } memory;
    struct shuffle shuffle;
    struct used_map used;

    /* For zipf and pareto. */
    struct dice ranks;
    uint64_t ranges, shift;
    double zeta, second_rank, eta, power;
};

/* The caller checks the arena. */
void scatter_init(struct scatter *scatter, const struct job_place *place, uint64_t thread,
                  struct arena *arena);
void scatter_seed(struct scatter *scatter, uint64_t thread);
/* Forgets what was visited. */
void scatter_restart(struct scatter *scatter, uint64_t thread);

/* An offset within the place; false once every block has had its turn. */
bool scatter_next(struct scatter *scatter, enum job_direction direction, uint64_t *offset);
/* Notes a request at that offset, and gives what is left of its length. */
uint64_t scatter_take(struct scatter *scatter, enum job_direction direction, uint64_t offset,
                      uint64_t length);
