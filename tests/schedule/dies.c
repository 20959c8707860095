/* A die and a channel do one thing at a time, and each thing takes its time. */
#include <stdlib.h>

#include "tests/schedule/rules.h"

struct transfer {
    uint64_t channel, start, end, work;
};

static uint64_t planes_used(const struct drive_facts *drive, const struct work *work)
{
    uint64_t first =
        work->block / drive->dies % (drive->planes / drive->block_planes) + work->plane;
    return ((UINT64_C(1) << (work->operation == READ ? 1 : drive->block_planes)) - 1) << first;
}

static uint64_t line_of(const struct drive_facts *drive, const struct work *work)
{
    return work->operation == PROGRAM && !work->slc ? work->page / drive->cell_bits : work->page;
}

/* Planes work together on the same line, and a plane has one line of one block in hand. */
static bool go_together(const struct drive_facts *drive, const struct work *one,
                        const struct work *other)
{
    return line_of(drive, one) == line_of(drive, other) && one->slc == other->slc &&
           (!(planes_used(drive, one) & planes_used(drive, other)) ||
            (one->block == other->block && one->operation != ERASE));
}

static void check_row(const struct evidence *evidence, const struct row *row,
                      struct verdict *verdict)
{
    const struct drive_facts *drive = &evidence->drive;
    demand(verdict, ONE_THING_A_DIE,
           row->previous == NO_ROW || evidence->rows[row->previous].end <= row->start,
           "die %lu starts work at %lu, and is still busy", row->die, row->start);
    for (size_t i = 0; i < row->parts; i++) {
        const struct work *work = work_in(evidence, row, i);
        const struct part *part = &evidence->parts[row->first_part + i];
        demand(verdict, ONE_THING_A_DIE,
               work->block % drive->dies == row->die &&
                   row->die % drive->channels == row->channel &&
                   row->start <= part->transfer_start && part->transfer_end <= part->end &&
                   part->end <= row->end,
               "work %lu lies outside its die, its channel or its stretch", work->number);
        for (size_t j = 0; j < i; j++)
            demand(verdict, ONE_THING_A_DIE, go_together(drive, work, work_in(evidence, row, j)),
                   "work %lu and %lu cannot be one operation", work->number,
                   work_in(evidence, row, j)->number);
    }
}

static int by_channel_and_time(const void *first, const void *second)
{
    const struct transfer *one = first, *other = second;
    if (one->channel != other->channel)
        return one->channel < other->channel ? -1 : 1;
    return (one->start > other->start) - (one->start < other->start);
}

static void check_channels(const struct evidence *evidence, struct verdict *verdict)
{
    struct transfer *transfers = zeroed(evidence->part_count, sizeof *transfers);
    size_t count = 0;
    for (size_t i = 0; i < evidence->part_count; i++) {
        const struct part *part = &evidence->parts[i];
        if (part->transfer_end > part->transfer_start)
            transfers[count++] =
                (struct transfer){evidence->works[part->work].die % evidence->drive.channels,
                                  part->transfer_start, part->transfer_end, part->work};
    }
    qsort(transfers, count, sizeof *transfers, by_channel_and_time);
    for (size_t i = 1; i < count; i++)
        demand(verdict, ONE_THING_A_CHANNEL,
               transfers[i].channel != transfers[i - 1].channel ||
                   transfers[i].start >= transfers[i - 1].end,
               "work %lu and %lu are on their channel at once", transfers[i - 1].work,
               transfers[i].work);
    free(transfers);
}

/* `*spent` is the work's time in the cells so far. */
static void check_time(const struct evidence *evidence, const struct row *row,
                       const struct part *part, uint64_t *spent, struct verdict *verdict)
{
    const struct drive_facts *drive = &evidence->drive;
    const struct work *work = &evidence->works[part->work];
    if (!row->resumed && drive->bus_rate && work->operation != ERASE) {
        uint64_t units = work->operation == READ
                             ? later(work->units, 1)
                             : work->pages * drive->block_planes * drive->page_units;
        demand(verdict, WHOLE_TIME,
               part->transfer_end - part->transfer_start >=
                   units * (drive->unit_size * 1000000000 / drive->bus_rate),
               "work %lu crosses its channel too fast", work->number);
    }
    uint64_t from = drive->read_first ? pulses_begin(evidence, row) : part->transfer_end;
    if (work->operation == READ)
        *spent = part->transfer_start - row->start;
    else
        *spent += part->end - earlier(part->end, from + (row->suspended ? drive->suspend_time : 0));
    if (row->suspended)
        demand(verdict, WHOLE_TIME,
               drive->suspends && work->operation != READ && *spent &&
                   *spent % pulse_time(drive, work) == 0 && work->end > part->end,
               "work %lu is suspended where it cannot be, or for ever", work->number);
    else
        demand(verdict, WHOLE_TIME, *spent >= cell_time(drive, work),
               "work %lu gets %lu ns of its %lu", work->number, *spent, cell_time(drive, work));
}

void check_dies(const struct evidence *evidence, struct verdict *verdict)
{
    uint64_t *spent = zeroed(evidence->work_count, sizeof *spent);
    for (size_t r = 0; r < evidence->row_count; r++) {
        const struct row *row = &evidence->rows[r];
        check_row(evidence, row, verdict);
        for (size_t p = row->first_part; p < row->first_part + row->parts; p++)
            check_time(evidence, row, &evidence->parts[p], &spent[evidence->parts[p].work],
                       verdict);
    }
    free(spent);
    check_channels(evidence, verdict);
}
