/*
 * How long work takes, once a scheduler has given it its die: the cells' time, transfers on the
 * channel, and what planes can do together. There is one such model, whatever the order of work.
 */
#pragma once

#include "nand/config.h"
#include "nand/history.h"
#include "util/counters.h"
#include "util/timeline.h"

struct die {
    struct timeline *channel;
    uint32_t number;
    uint64_t free_at;
    /* Its latest operation, which others may still join. */
    enum nand_operation operation;
    uint32_t row, plane_mask;
    uint64_t started_at;
    struct history history;
};

struct plane_place {
    struct die *die;
    uint32_t plane;        /* Within the die. */
    uint32_t latest_block; /* That it worked on. */
};

struct die_counters {
    uint64_t busy_ns, multi_plane, overtakes, suspensions;
};

struct dies {
    const struct nand_config *config;
    struct nand_geometry geometry;
    struct die *each;
    struct plane_place *places;
    uint64_t read_times[MOST_CELL_BITS];
    uint64_t unit_transfer;
    const uint64_t *clock;
    struct nand_observer observer;
    struct die_counters counters;
};

extern const struct counter_group die_counter_group;

/* A failed allocation shows in the arena. */
void dies_init(struct dies *dies, struct arena *arena, const struct nand_config *config,
               const struct nand_geometry *geometry, const uint64_t *clock);

static inline struct plane_place *dies_place(const struct dies *dies, uint32_t block)
{
    return &dies->places[block % dies->geometry.planes];
}

/* The time in the cells. */
uint64_t dies_duration(const struct dies *dies, const struct nand_work *work);

/* Whether work that is ready at `at` can be part of its die's latest operation. */
bool dies_can_join(const struct dies *dies, const struct plane_place *place,
                   const struct nand_work *work, uint64_t at);
/* Books work as part of that operation, or else as a new one, at `at` or when the die is free. */
struct nand_stretch dies_book(struct dies *dies, struct plane_place *place,
                              const struct nand_work *work, bool joins, uint64_t at);
/* Books the transfer of further units of a read that `sensed` tells of. */
struct nand_stretch dies_read_on(struct dies *dies, const struct nand_stretch *sensed,
                                 const struct nand_work *work);
/* Gives the die back to a suspended operation, from now until `end`. */
void dies_resume(struct dies *dies, struct die *die, const struct nand_work *work, uint64_t end);
/* Takes it away from that operation again, so that it is free at `at`. */
void dies_interrupt(struct dies *dies, struct die *die, uint64_t at);

static inline void dies_report(const struct dies *dies, const struct nand_stretch *stretch)
{
    if (dies->observer.worked)
        dies->observer.worked(dies->observer.context, stretch);
}
