#include "nand/dies.h"

/* Transfers that a channel can have booked ahead before it gives up the gaps between them. */
enum { CHANNEL_BOOKINGS = 1 << 20 };

#define ROW(field) COUNTER(struct die_counters, field)
static const struct counter counters[] = {
    {ROW(busy_ns), .unit = UNIT_TIME,
     .help = "Time that the dies were occupied, summed over all of them."},
    {ROW(multi_plane),
     .help = "Operations that joined one on another plane of their die, or on their word line."},
    {ROW(overtakes), .help = "Host reads that went ahead of work which was ready before them."},
    {ROW(suspensions), .help = "Times that a program or an erase was interrupted for reads."},
};

const struct counter_group die_counter_group = COUNTER_GROUP("dies", counters);

void dies_init(struct dies *dies, struct arena *arena, const struct nand_config *config,
               const struct nand_geometry *geometry, const uint64_t *clock)
{
    *dies = (struct dies){
        .config = config,
        .geometry = *geometry,
        .each = ARENA_NEW(arena, struct die, geometry->dies),
        .places = ARENA_NEW(arena, struct plane_place, geometry->planes),
        .read_times = {config->read_time, config->read_time_2, config->read_time_3,
                       config->read_time_4},
        .unit_transfer = transfer_time(geometry->unit_size, config->bus_rate),
        .clock = clock,
    };
    for (size_t page = 0; page < MOST_CELL_BITS; page++) {
        if (dies->read_times[page] == SETTING_AUTO)
            dies->read_times[page] = config->read_time;
    }
    struct timeline *channels = ARENA_NEW(arena, struct timeline, geometry->channels);
    struct spell *spells = ARENA_NEW(arena, struct spell, (size_t)geometry->dies * HISTORY_SPELLS);
    if (!dies->each || !dies->places || !channels || !spells)
        return;
    for (uint32_t channel = 0; channel < geometry->channels; channel++)
        timeline_init(&channels[channel], arena, CHANNEL_BOOKINGS / geometry->channels,
                      max_u64(dies->unit_transfer, 1));
    for (uint32_t die = 0; die < geometry->dies; die++)
        dies->each[die] =
            (struct die){&channels[die % geometry->channels], die,
                         .history = {.earlier = &spells[(size_t)die * HISTORY_SPELLS]}};
    for (uint32_t plane = 0; plane < geometry->planes; plane++)
        dies->places[plane] =
            (struct plane_place){&dies->each[plane % geometry->dies], plane / geometry->dies};
}

uint64_t dies_duration(const struct dies *dies, const struct nand_work *work)
{
    const struct nand_config *config = dies->config;
    if (work->operation == NAND_PROGRAM)
        return work->slc ? config->slc_program_time : config->program_time;
    if (work->operation == NAND_ERASE)
        return config->erase_time;
    if (work->slc)
        return config->slc_read_time;
    return dies->read_times[config->cell_bits == 1 ? 0 : work->page % dies->geometry.cell_bits];
}

/* Planes work together only on the same page, or for a program on the same word line. */
static uint32_t row_of(const struct dies *dies, const struct nand_work *work)
{
    bool by_word_line =
        dies->geometry.cell_bits > 1 && work->operation == NAND_PROGRAM && !work->slc;
    return 2 * (by_word_line ? work->page / dies->geometry.cell_bits : work->page) + work->slc;
}

static uint32_t planes_of(const struct dies *dies, const struct plane_place *place,
                          const struct nand_work *work)
{
    uint32_t count = work->operation == NAND_READ ? 1 : dies->geometry.block_planes;
    return (uint32_t)((UINT64_C(1) << count) - 1) << (place->plane + work->plane);
}

bool dies_can_join(const struct dies *dies, const struct plane_place *place,
                   const struct nand_work *work, uint64_t at)
{
    const struct die *die = place->die;
    if (die->operation != work->operation || at > die->started_at || die->row != row_of(dies, work))
        return false;
    return !(die->plane_mask & planes_of(dies, place, work)) ||
           (work->operation == NAND_PROGRAM && place->latest_block == work->block);
}

static enum hindrance hindrance_of(const struct nand_work *work)
{
    if (work->cause >= FOR_GC)
        return BEHIND_GC;
    return work->operation == NAND_READ ? BEHIND_READS : BEHIND_PROGRAMS;
}

static inline uint64_t transfer(struct dies *dies, struct nand_stretch *stretch, uint64_t at)
{
    uint64_t length = stretch->work->units * dies->unit_transfer;
    if (length) {
        struct timeline *channel = dies->each[stretch->die].channel;
        timeline_forget(channel, *dies->clock);
        at = timeline_book(channel, at, length);
    }
    stretch->transfer_start = at - length;
    return stretch->transfer_end = at;
}

static void occupy(struct dies *dies, struct die *die, uint64_t until)
{
    if (until > die->free_at) {
        dies->counters.busy_ns += until - die->free_at;
        die->free_at = until;
    }
}

struct nand_stretch dies_book(struct dies *dies, struct plane_place *place,
                              const struct nand_work *work, bool joins, uint64_t at)
{
    struct die *die = place->die;
    if (joins) {
        dies->counters.multi_plane++;
    } else {
        history_add(&die->history, hindrance_of(work), die->free_at);
        die->operation = work->operation;
        die->row = row_of(dies, work);
        die->plane_mask = 0;
        die->started_at = die->free_at = max_u64(at, die->free_at);
    }
    die->plane_mask |= planes_of(dies, place, work);
    place->latest_block = work->block;

    struct nand_stretch stretch = {work, die->number, .start = die->started_at, .ready = at};
    uint64_t duration = dies_duration(dies, work);
    if (work->operation == NAND_READ)
        stretch.end = transfer(dies, &stretch, stretch.start + duration);
    else
        stretch.end = transfer(dies, &stretch, stretch.start) + duration;
    occupy(dies, die, stretch.end);
    return stretch;
}

struct nand_stretch dies_read_on(struct dies *dies, const struct nand_stretch *sensed,
                                 const struct nand_work *work)
{
    struct nand_stretch stretch = *sensed;
    stretch.work = work;
    stretch.end = transfer(dies, &stretch, sensed->end);
    occupy(dies, &dies->each[stretch.die], stretch.end);
    return stretch;
}

void dies_resume(struct dies *dies, struct die *die, const struct nand_work *work, uint64_t end)
{
    history_add(&die->history, hindrance_of(work), die->free_at);
    die->operation = 0;
    occupy(dies, die, end);
}

void dies_interrupt(struct dies *dies, struct die *die, uint64_t at)
{
    /* Totals wrap, so this works whichever is later. */
    dies->counters.busy_ns += at - die->free_at;
    dies->counters.suspensions++;
    die->free_at = at;
}
