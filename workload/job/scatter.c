#include "workload/job/scatter.h"

#include <math.h>

/* fio sums no more of the series than this, which shapes its distribution on a large drive. */
#define ZETA_TERMS UINT64_C(10000000)
/* fio multiplies ranks by this, 2^64 over the golden ratio squared, to spread the hot blocks. */
#define SPREAD UINT64_C(0x61c8864680b583eb)

/* A map of 2 MiB. Beyond that, it would cost more than the drive's own tables do at first. */
#define MOST_MAPPED_BLOCKS (UINT64_C(1) << 24)

enum { EXACT_TERMS = 1000 };

/* The sum of k^-theta up to `terms`. Far out, an integral is as good as the sum. */
static double zeta(uint64_t terms, double theta)
{
    double sum = 0;
    for (uint64_t k = 1; k <= min_u64(terms, EXACT_TERMS); k++)
        sum += pow((double)k, -theta);
    if (terms > EXACT_TERMS)
        sum +=
            (pow((double)terms + 0.5, 1 - theta) - pow(EXACT_TERMS + 0.5, 1 - theta)) / (1 - theta);
    return sum;
}

static void prepare_skew(struct scatter *scatter, uint64_t thread)
{
    const struct job *job = scatter->place->job;
    scatter->ranges = divide_up(scatter->place->length,
                                min_u64(job->least_bs[JOB_READ], job->least_bs[JOB_WRITE]));
    double ranges = (double)scatter->ranges;
    scatter->ranks = dice_for(job->randseed, thread, DICE_OFFSET);
    scatter->shift =
        job->center < 0 ? dice_roll(&scatter->ranks) : (uint64_t)(ranges * job->center);
    if (job->distribution == JOB_PARETO) {
        scatter->power = log(job->skew) / log1p(-job->skew);
        return;
    }
    scatter->zeta = zeta(min_u64(scatter->ranges, ZETA_TERMS), job->skew);
    scatter->second_rank = 1 + pow(0.5, job->skew);
    scatter->power = 1 / (1 - job->skew);
    scatter->eta =
        (1 - pow(2 / ranges, 1 - job->skew)) / (1 - scatter->second_rank / scatter->zeta);
}

static bool has_one_size(const struct job *job)
{
    for (size_t i = 0; i < JOB_DIRECTIONS; i++) {
        if (job->does[i] && job->most_bs[i] != job_least_bs(job))
            return false;
    }
    return true;
}

void scatter_init(struct scatter *scatter, const struct job_place *place, uint64_t thread,
                  struct arena *arena)
{
    const struct job *job = place->job;
    *scatter = (struct scatter){.place = place};
    if (!job->random)
        return;
    for (size_t i = 0; i < JOB_DIRECTIONS; i++) {
        uint64_t overhang = job->least_bs[i] - min_u64(job->least_bs[i], job->blockalign[i]);
        scatter->blocks[i] = job->does[i] ? (place->length - overhang) / job->blockalign[i] : 0;
    }
    uint64_t blocks = place->length / job_least_bs(job);
    if (job->distribution == JOB_ZIPF || job->distribution == JOB_PARETO)
        prepare_skew(scatter, thread);
    else if (job->lfsr || (!job->norandommap && has_one_size(job) && blocks > MOST_MAPPED_BLOCKS))
        scatter->memory = SCATTER_SHUFFLES;
    else if (!job->norandommap)
        scatter->memory = SCATTER_MAPS;
    if (scatter->memory == SCATTER_MAPS)
        used_map_create(&scatter->used, blocks, arena);
}

void scatter_seed(struct scatter *scatter, uint64_t thread)
{
    scatter->offsets = dice_for(scatter->place->job->randseed, thread, DICE_OFFSET);
    scatter->zones = dice_for(scatter->place->job->randseed, thread, DICE_ZONE);
}

void scatter_restart(struct scatter *scatter, uint64_t thread)
{
    const struct job *job = scatter->place->job;
    if (scatter->memory == SCATTER_MAPS)
        used_map_clear(&scatter->used);
    if (scatter->memory != SCATTER_SHUFFLES)
        return;
    /* An LFSR takes the same way in every pass. */
    if (job->lfsr)
        scatter->offsets = dice_for(job->randseed, thread, DICE_OFFSET);
    shuffle_start(&scatter->shuffle, scatter->place->length / job_least_bs(job),
                  dice_below(&scatter->offsets, UINT64_MAX));
}

/* Gray et al., "Quickly generating billion-record synthetic databases", 1994. From 0. */
static double zipf_rank(const struct scatter *scatter, double fraction)
{
    if (fraction * scatter->zeta < scatter->second_rank)
        return fraction * scatter->zeta >= 1;
    return (double)scatter->ranges * pow(scatter->eta * (fraction - 1) + 1, scatter->power);
}

static uint64_t skewed_block(struct scatter *scatter)
{
    double fraction = dice_fraction(&scatter->ranks), last = (double)(scatter->ranges - 1);
    double rank = scatter->place->job->distribution == JOB_ZIPF
                      ? zipf_rank(scatter, fraction)
                      : last * pow(fraction, scatter->power);
    return ((uint64_t)fmin(fmax(rank, 0), last) * SPREAD + scatter->shift) % scatter->ranges;
}

static uint64_t zoned_block(struct scatter *scatter, enum job_direction direction)
{
    const struct job *job = scatter->place->job;
    const struct job_part *zone = job->zones[direction].parts;
    uint64_t draw = dice_below(&scatter->zones, 100), before = 0;
    for (; draw >= zone->percent; zone++) {
        draw -= zone->percent;
        before += zone->size;
    }
    uint64_t blocks = scatter->blocks[direction], step = job->blockalign[direction];
    if (job->distribution == JOB_ZONED_ABS)
        return before / step +
               dice_below(&scatter->offsets, (before + zone->size) / step - before / step);
    return blocks * before / 100 + dice_below(&scatter->offsets, blocks * zone->size / 100);
}

static bool find_unused(const struct scatter *scatter, enum job_direction direction,
                        uint64_t *block)
{
    /* The drive's tables push the map out of the host's cache, so look at the next draw now. */
    struct dice ahead = scatter->offsets;
    used_map_prefetch(&scatter->used, dice_below(&ahead, scatter->blocks[direction]));
    return used_map_find(&scatter->used, block);
}

bool scatter_next(struct scatter *scatter, enum job_direction direction, uint64_t *offset)
{
    const struct job *job = scatter->place->job;
    uint64_t block;
    if (scatter->memory == SCATTER_SHUFFLES) {
        if (!shuffle_next(&scatter->shuffle, &block))
            return false;
    } else if (scatter->ranges) {
        block = skewed_block(scatter);
    } else if (job->zones[direction].count) {
        block = zoned_block(scatter, direction);
    } else {
        block = dice_below(&scatter->offsets, scatter->blocks[direction]);
        if (scatter->memory == SCATTER_MAPS && !find_unused(scatter, direction, &block))
            return false;
    }
    if (__builtin_mul_overflow(block, job->blockalign[direction], offset))
        *offset = UINT64_MAX;
    return true;
}

uint64_t scatter_take(struct scatter *scatter, enum job_direction direction, uint64_t offset,
                      uint64_t length)
{
    if (scatter->memory != SCATTER_MAPS)
        return length;
    uint64_t unit = scatter->place->job->least_bs[direction];
    uint64_t blocks = length == unit ? 1 : divide_up(length, unit);
    return min_u64(length, used_map_take(&scatter->used, offset / unit, blocks) * unit);
}
