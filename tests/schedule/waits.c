/*
 * Nothing starves. A die has three queues, and each is served in order. Once work is ready and the
 * first of its queue, only so many operations of the other queues start before it, and its die
 * never rests.
 */
#include <stdlib.h>

#include "tests/schedule/rules.h"

enum queue { URGENT_READS, PATIENT_READS, CHANGES, QUEUES };

struct die_state {
    const struct work *latest[QUEUES]; /* Of changes: the latest to start of those asked for. */
    uint64_t latest_number;
    const struct work *suspended;
    uint64_t reads_left, changed_at;
};

struct row_state {
    bool is_exempt; /* Reads within a suspension, or of a batch, are bounded in other ways. */
    bool can_be_suspended;
};

struct waits {
    const struct evidence *evidence;
    struct verdict *verdict;
    struct die_state *dies;
    struct row_state *rows;
};

static enum queue queue_of(const struct work *work)
{
    if (work->operation != READ)
        return CHANGES;
    return work->purpose == HOST || work->purpose == MAP ? URGENT_READS : PATIENT_READS;
}

static void check_fifo(struct waits *waits, const struct row *row)
{
    const struct evidence *evidence = waits->evidence;
    struct die_state *die = &waits->dies[row->die];
    uint64_t free_at = row->previous == NO_ROW ? 0 : evidence->rows[row->previous].end;
    demand(waits->verdict, NOTHING_STARVES,
           row->start <= later(free_at, work_in(evidence, row, 0)->ready),
           "die %lu rests before %lu, though it has work", row->die, row->start);
    for (size_t i = 0; i < row->parts; i++) {
        uint64_t number = work_in(evidence, row, i)->number;
        demand(waits->verdict, NOTHING_STARVES, number > die->latest_number,
               "work %lu was overtaken under fifo", number);
        die->latest_number = number;
    }
}

static void follow_suspensions(struct waits *waits, size_t index)
{
    const struct drive_facts *drive = &waits->evidence->drive;
    const struct row *row = &waits->evidence->rows[index];
    const struct work *work = work_in(waits->evidence, row, 0);
    struct die_state *die = &waits->dies[row->die];
    if (die->suspended && die->suspended != work) {
        waits->rows[index].is_exempt = true;
        demand(waits->verdict, NOTHING_STARVES,
               queue_of(work) == URGENT_READS && die->reads_left-- > 0,
               "work %lu stays suspended for more than its share of host reads",
               die->suspended->number);
        return;
    }
    if (work->operation == READ) {
        waits->rows[index].is_exempt =
            drive->batches && queue_of(work) == URGENT_READS && work->ready < die->changed_at;
        return;
    }
    die->changed_at = row->end;
    uint64_t program_time = later(drive->program_time, 1);
    if (!row->resumed)
        die->reads_left =
            drive->overtakes *
            (work->operation == ERASE ? (drive->erase_time + program_time - 1) / program_time : 1);
    /* With batches, the reads that went before it use up its share too. */
    waits->rows[index].can_be_suspended =
        drive->suspends && die->reads_left > (drive->batches ? drive->overtakes : 0);
    die->suspended = row->suspended ? work : NULL;
}

static void check_prompt_stop(const struct waits *waits, const struct row *row,
                              const struct work *read)
{
    const struct evidence *evidence = waits->evidence;
    uint64_t stop = later(read->ready, pulses_begin(evidence, row)) +
                    pulse_time(&evidence->drive, work_in(evidence, row, 0));
    demand(waits->verdict, NOTHING_STARVES, row->end <= stop + evidence->drive.suspend_time,
           "work %lu waits for more than a pulse", read->number);
}

/* The work is the first of its queue from `since` on. */
static void check_turn(const struct waits *waits, const struct work *work, uint64_t since)
{
    const struct evidence *evidence = waits->evidence;
    uint64_t most = evidence->drive.overtakes;
    const uint64_t allowed[QUEUES][QUEUES] = {
        [URGENT_READS] = {0, most, 1},
        [PATIENT_READS] = {2 * most, 0, 1},
        [CHANGES] = {most, most, 0},
    };
    uint64_t passed[QUEUES] = {0};
    for (size_t r = work->row; evidence->rows[r].start > since;) {
        uint64_t next_start = evidence->rows[r].start;
        r = evidence->rows[r].previous;
        if (!demand(waits->verdict, NOTHING_STARVES,
                    r != NO_ROW && evidence->rows[r].end >= next_start,
                    "die %lu rests before %lu, while work %lu waits", work->die, next_start,
                    work->number))
            return;
        const struct row *row = &evidence->rows[r];
        if (waits->rows[r].can_be_suspended && queue_of(work) == URGENT_READS)
            check_prompt_stop(waits, row, work);
        enum queue other = queue_of(work_in(evidence, row, 0));
        passed[other] += row->start > since && !row->resumed && !waits->rows[r].is_exempt;
        if (!demand(waits->verdict, NOTHING_STARVES,
                    passed[other] <= allowed[queue_of(work)][other],
                    "work %lu is overtaken more often than nand.overtakes allows", work->number))
            return;
    }
}

static void check_next(const struct waits *waits, const struct work *work)
{
    const struct work **latest = &waits->dies[work->die].latest[queue_of(work)];
    check_turn(waits, work, later(work->ready, *latest ? (*latest)->start : 0));
    demand(waits->verdict, NOTHING_STARVES,
           work->operation != READ || !*latest || (*latest)->ready <= work->ready,
           "work %lu was overtaken by a read of its own kind", work->number);
    if (!*latest || (*latest)->start <= work->start)
        *latest = work;
}

static void check_read_first(struct waits *waits)
{
    const struct evidence *evidence = waits->evidence;
    for (size_t r = 0; r < evidence->row_count; r++) {
        const struct row *row = &evidence->rows[r];
        follow_suspensions(waits, r);
        for (size_t i = 0; i < row->parts && work_in(evidence, row, i)->operation == READ; i++)
            check_next(waits, work_in(evidence, row, i));
    }
    for (size_t number = 1; number < evidence->work_count; number++) {
        if (evidence->works[number].operation != READ)
            check_next(waits, &evidence->works[number]);
    }
}

void check_waits(const struct evidence *evidence, struct verdict *verdict)
{
    struct waits waits = {evidence, verdict, zeroed(evidence->drive.dies, sizeof *waits.dies),
                          zeroed(evidence->row_count, sizeof *waits.rows)};
    if (evidence->drive.read_first)
        check_read_first(&waits);
    for (size_t r = 0; r < evidence->row_count && !evidence->drive.read_first; r++)
        check_fifo(&waits, &evidence->rows[r]);
    free(waits.dies);
    free(waits.rows);
}
