/* No request completes before the work that it depends on, and its causes tell what happened. */
#include <stdlib.h>

#include "tests/schedule/rules.h"

/* A die tells waits apart only so far back. */
enum { REMEMBERED_ROWS = 250 };

/* A logical page on its way to flash, other than as a copy. */
struct sending {
    uint64_t command, logical, end;
};

struct logical_page {
    bool written, listed;
    uint64_t stored_at;  /* The soonest end of a program that got it since; 0 if none did. */
    uint64_t held_until; /* The end of its last program in the whole log. */
    uint64_t fetched_from, fetched_until; /* Its latest read since, from that request's issue. */
};

/* What the flash read for one request. */
struct fetches {
    uint64_t units;
    size_t latest; /* Each links to the one before it. */
};

struct host {
    const struct evidence *evidence;
    struct verdict *verdict;
    struct logical_page *pages;
    uint64_t page_count;
    struct sending *sendings; /* By command. */
    size_t sending_count, sent;
    uint64_t *unflushed;
    size_t unflushed_count;
    uint64_t flushed_at;     /* When all that earlier Flushes covered was stored. */
    struct fetches *fetches; /* By request. */
    size_t *fetches_before;  /* By work. */
};

static size_t number_of(const struct host *host, const struct request *request)
{
    return (size_t)(request - host->evidence->requests) + 1;
}

static void note_units(struct host *host, const struct work *program)
{
    for (size_t i = 0; i < program->unit_count; i++) {
        const struct stored_unit *unit = &host->evidence->units[program->first_unit + i];
        const struct request *sender = request_of(host->evidence, unit->command);
        demand(host->verdict, DONE_AFTER_WORK, !sender || sender->issued <= program->start,
               "work %lu stores what is sent only later", program->number);
        if (unit->logical >= host->page_count)
            continue;
        struct logical_page *page = &host->pages[unit->logical];
        page->held_until = later(page->held_until, program->end);
        if (sender)
            host->sendings[host->sending_count++] =
                (struct sending){unit->command, unit->logical, program->end};
    }
}

static void note_work(struct host *host, const struct work *work)
{
    const struct request *request = request_of(host->evidence, work->command);
    note_units(host, work);
    demand(host->verdict, DONE_AFTER_WORK,
           work->ready <= work->start && (!request || request->issued <= work->ready),
           "work %lu starts before it is ready, or before its request", work->number);
    if (!request || work->purpose != HOST)
        return;
    demand(host->verdict, DONE_AFTER_WORK, work->end <= request->done,
           "request %zu completes before its work %lu", number_of(host, request), work->number);
    if (work->operation != READ)
        return;
    struct fetches *fetches = &host->fetches[number_of(host, request)];
    fetches->units += work->units;
    host->fetches_before[work->number] = fetches->latest;
    fetches->latest = work->number;
}

static int by_command(const void *first, const void *second)
{
    const struct sending *one = first, *other = second;
    return (one->command > other->command) - (one->command < other->command);
}

static void list_for_flush(struct host *host, uint64_t logical)
{
    if (!host->pages[logical].listed)
        host->unflushed[host->unflushed_count++] = logical;
    host->pages[logical].listed = true;
}

static void note_sendings(struct host *host, const struct request *request)
{
    for (; host->sent < host->sending_count &&
           host->sendings[host->sent].command <= request->last_command;
         host->sent++) {
        const struct sending *sending = &host->sendings[host->sent];
        struct logical_page *page = &host->pages[sending->logical];
        page->stored_at = page->stored_at ? earlier(page->stored_at, sending->end) : sending->end;
        list_for_flush(host, sending->logical);
    }
}

/* Returns when it is in flash. The logs do not show what NVRAM holds, so that is taken on trust. */
static uint64_t check_stored(const struct host *host, const struct request *request,
                             uint64_t logical)
{
    const struct logical_page *page = &host->pages[logical];
    demand(host->verdict, DURABLE_WHEN_DONE,
           !page->written || (page->stored_at ? page->stored_at <= request->done
                                              : host->evidence->drive.has_nvram),
           "request %zu completes before logical page %lu is in flash", number_of(host, request),
           logical);
    return page->written ? page->stored_at : 0;
}

static void check_flush(struct host *host, const struct request *flush)
{
    const struct drive_facts *drive = &host->evidence->drive;
    /* Such a drive keeps a page in NVRAM until its program has ended. */
    if (drive->has_nvram && (drive->writes_behind || drive->gathers))
        return;
    while (host->unflushed_count) {
        uint64_t logical = host->unflushed[--host->unflushed_count];
        host->pages[logical].listed = false;
        host->flushed_at = later(host->flushed_at, check_stored(host, flush, logical));
    }
    demand(host->verdict, DURABLE_WHEN_DONE, host->flushed_at <= flush->done,
           "request %zu completes before what an earlier Flush waits for", number_of(host, flush));
}

static bool may_be_held(const struct host *host, const struct logical_page *page, uint64_t at)
{
    const struct drive_facts *drive = &host->evidence->drive;
    return (drive->read_first || drive->gathers) && page->held_until >= at;
}

/* A read gets each page from flash, from a program that is queued, or from the buffer. */
static void check_read(struct host *host, const struct request *read, uint64_t first, uint64_t end)
{
    const struct evidence *evidence = host->evidence;
    const struct fetches *fetches = &host->fetches[number_of(host, read)];
    uint64_t in_flash = 0;
    for (uint64_t logical = first; logical < end; logical++) {
        const struct logical_page *page = &host->pages[logical];
        in_flash += page->written && !may_be_held(host, page, read->issued);
        demand(host->verdict, DONE_AFTER_WORK,
               fetches->units || page->fetched_until <= read->done ||
                   may_be_held(host, page, page->fetched_from),
               "request %zu hits logical page %lu before it is in the buffer",
               number_of(host, read), logical);
    }
    demand(host->verdict, DONE_AFTER_WORK, evidence->drive.buffers || fetches->units >= in_flash,
           "request %zu gets pages that the flash did not read", number_of(host, read));
    for (size_t number = fetches->latest; number; number = host->fetches_before[number]) {
        const struct work *work = &evidence->works[number];
        if (!demand(host->verdict, DONE_AFTER_WORK, work->logical >= first && work->logical < end,
                    "work %zu reads a page that its request did not ask for", number))
            continue;
        host->pages[work->logical].fetched_from = read->issued;
        host->pages[work->logical].fetched_until = work->end;
    }
}

static void check_data(struct host *host, const struct request *request)
{
    const struct drive_facts *drive = &host->evidence->drive;
    uint64_t first = request->offset / drive->unit_size;
    uint64_t end =
        request->bytes ? (request->offset + request->bytes - 1) / drive->unit_size + 1 : first;
    for (uint64_t logical = first; logical < end && request->kind != READS; logical++) {
        struct logical_page *page = &host->pages[logical];
        *page = (struct logical_page){request->kind == WRITES, page->listed,
                                      .held_until = page->held_until};
        list_for_flush(host, logical);
    }
    note_sendings(host, request);
    if (request->kind == READS)
        check_read(host, request, first, end);
    if (request->kind == FLUSHES)
        check_flush(host, request);
    bool waits_for_flash =
        request->fua || (request->kind == WRITES && !drive->buffers && !drive->gathers);
    for (uint64_t logical = first; logical < end && waits_for_flash && !drive->has_nvram; logical++)
        check_stored(host, request, logical);
}

/* For a request that waited for just this read, the flash log tells behind what. */
static void check_wait(const struct host *host, const struct request *request,
                       const struct work *read)
{
    const struct evidence *evidence = host->evidence;
    const uint64_t *shares = request->shares;
    uint64_t behind[SHARES] = {0};
    size_t rows = 0;
    for (size_t r = evidence->rows[read->row].previous;
         r != NO_ROW && evidence->rows[r].end > read->ready; r = evidence->rows[r].previous) {
        const struct row *row = &evidence->rows[r];
        const struct work *work = work_in(evidence, row, 0);
        enum share share = work->purpose == COPYING  ? AFTER_GC
                           : work->operation == READ ? AFTER_READS
                                                     : AFTER_PROGRAMS;
        behind[share] += row->end - later(row->start, read->ready);
        if (++rows == REMEMBERED_ROWS)
            return;
    }
    demand(host->verdict, CAUSES_ARE_TRUE,
           shares[IN_FLASH] == read->end - read->start && shares[AFTER_GC] >= behind[AFTER_GC] &&
               shares[AFTER_READS] >= behind[AFTER_READS] &&
               shares[AFTER_PROGRAMS] >= behind[AFTER_PROGRAMS],
           "the causes of request %zu are not those of its work %lu", number_of(host, request),
           read->number);
}

static void check_causes(const struct host *host, const struct request *request)
{
    const struct drive_facts *drive = &host->evidence->drive;
    uint64_t latency = request->done - request->issued, sum = 0;
    for (enum share share = 0; share < SHARES; share++)
        sum += earlier(request->shares[share], latency + 1);
    demand(host->verdict, CAUSES_ARE_TRUE, request->done >= request->issued && sum == latency,
           "the causes of request %zu do not add up", number_of(host, request));
    const struct fetches *fetches = &host->fetches[number_of(host, request)];
    if (request->kind == READS && !request->fua && fetches->units == 1 && !drive->maps_in_flash)
        check_wait(host, request, &host->evidence->works[fetches->latest]);
}

void check_requests(const struct evidence *evidence, struct verdict *verdict)
{
    struct host host = {evidence, verdict};
    for (size_t i = 0; i < evidence->request_count; i++)
        host.page_count =
            later(host.page_count, (evidence->requests[i].offset + evidence->requests[i].bytes) /
                                           evidence->drive.unit_size +
                                       1);
    host.pages = zeroed(host.page_count, sizeof *host.pages);
    host.unflushed = zeroed(host.page_count, sizeof *host.unflushed);
    host.sendings = zeroed(evidence->unit_count, sizeof *host.sendings);
    host.fetches = zeroed(evidence->request_count, sizeof *host.fetches);
    host.fetches_before = zeroed(evidence->work_count, sizeof *host.fetches_before);
    for (size_t number = 1; number < evidence->work_count; number++)
        note_work(&host, &evidence->works[number]);
    qsort(host.sendings, host.sending_count, sizeof *host.sendings, by_command);
    for (size_t i = 0; i < evidence->request_count; i++) {
        check_data(&host, &evidence->requests[i]);
        check_causes(&host, &evidence->requests[i]);
    }
    free(host.pages);
    free(host.unflushed);
    free(host.sendings);
    free(host.fetches);
    free(host.fetches_before);
}
