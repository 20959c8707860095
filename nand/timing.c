#include "nand/timing.h"

/* Transfers that a channel can have booked ahead before it gives up the gaps between them. */
enum { CHANNEL_BOOKINGS = 1 << 20 };

struct die {
    struct timeline *channel;
    uint64_t free_at;
    /* Its latest operation, which one on another plane may still join. */
    enum nand_operation operation;
    uint32_t offset, plane_mask;
    uint64_t started_at;
};

struct plane_place {
    struct die *die;
    uint32_t bit;
};

static const struct counter counters[] = {
    {COUNTER(struct timing_counters, busy_ns), .unit = UNIT_TIME,
     .help = "Time that the dies were occupied, summed over all of them."},
    {COUNTER(struct timing_counters, multi_plane),
     .help = "Operations that joined one on another plane of their die."},
};

const struct counter_group timing_counter_group = COUNTER_GROUP("dies", counters);

void timing_init(struct timing *timing, struct arena *arena, const struct config *config)
{
    const struct nand_config *nand = config_values(config, &nand_section);
    struct nand_geometry geometry = nand_geometry(config);
    *timing = (struct timing){
        .dies = ARENA_NEW(arena, struct die, geometry.dies),
        .places = ARENA_NEW(arena, struct plane_place, geometry.planes),
        .planes = geometry.planes,
        .durations = {[NAND_READ] = nand->read_time,
                      [NAND_PROGRAM] = nand->program_time,
                      [NAND_ERASE] = nand->erase_time},
        .transfer = transfer_time(nand->page_size, nand->bus_rate),
    };
    struct timeline *channels = ARENA_NEW(arena, struct timeline, geometry.channels);
    if (!timing->dies || !timing->places || !channels)
        return;
    for (uint32_t channel = 0; channel < geometry.channels; channel++) {
        timeline_init(&channels[channel], arena, CHANNEL_BOOKINGS / geometry.channels,
                      max_u64(timing->transfer, 1));
        for (uint32_t die = channel; die < geometry.dies; die += geometry.channels) {
            timing->dies[die].channel = &channels[channel];
            for (uint32_t plane = 0; plane < nand->planes; plane++)
                timing->places[plane * geometry.dies + die] =
                    (struct plane_place){&timing->dies[die], UINT32_C(1) << plane};
        }
    }
}

static uint64_t transfer(struct timing *timing, struct die *die, uint64_t at)
{
    if (timing->transfer == 0)
        return at;
    timeline_forget(die->channel, timing->now);
    return timeline_book(die->channel, at, timing->transfer);
}

uint64_t timing_book(struct timing *timing, enum nand_operation operation, uint32_t block,
                     uint32_t offset, uint64_t at)
{
    struct plane_place place = timing->places[block % timing->planes];
    struct die *die = place.die;
    if (die->operation == operation && die->offset == offset && !(die->plane_mask & place.bit) &&
        at <= die->started_at) {
        die->plane_mask |= place.bit;
        timing->counters.multi_plane++;
    } else {
        die->operation = operation;
        die->offset = offset;
        die->plane_mask = place.bit;
        die->started_at = die->free_at = max_u64(at, die->free_at);
    }

    uint64_t done = die->started_at;
    if (operation == NAND_PROGRAM)
        done = transfer(timing, die, done);
    done += timing->durations[operation];
    if (operation == NAND_READ)
        done = transfer(timing, die, done);

    if (done > die->free_at) {
        timing->counters.busy_ns += done - die->free_at;
        die->free_at = done;
    }
    return done;
}

uint64_t timing_free_at(const struct timing *timing, uint32_t block)
{
    return timing->places[block % timing->planes].die->free_at;
}
