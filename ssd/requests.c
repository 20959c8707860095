/* What the host asks of a running drive. */
#include "ssd/drive.h"

/* Returns when to call again. */
static uint64_t use_idle_time(struct ssd *ssd)
{
    /* After a shutdown the power may go at any moment. */
    uint64_t next = ssd->kept.state.clean
                        ? NEVER
                        : ftl_use_idle_time(ssd->firmware.ftl, ssd->idle_from, ssd->now);
    if (ssd->now >= ssd->save_due)
        drive_save_state(ssd);
    return min_u64(next, ssd->save_due);
}

static struct ssd_result advance(struct ssd *ssd, const void *unused)
{
    (void)unused;
    const struct nand *nand = ssd->firmware.nand;
    uint64_t work = nand->sequence + nand->lifetime_erases;
    uint64_t next = use_idle_time(ssd);
    if (nand->sequence + nand->lifetime_erases != work)
        drive_touch(ssd);
    return (struct ssd_result){.done_at = min_u64(next, ssd->save_due)};
}

uint64_t ssd_advance(struct ssd *ssd, uint64_t now)
{
    struct ssd_result result = drive_run(ssd, advance, NULL, now);
    return result.status == SSD_OK ? min_u64(result.done_at, agenda_next(&ssd->completions))
                                   : NEVER;
}

static void begin(struct ssd *ssd)
{
    use_idle_time(ssd);
    drive_touch(ssd);
    ssd->firmware.nand->timing.now = ssd->now;
}

static struct ssd_result end(struct ssd *ssd, uint64_t done)
{
    if (done > ssd->idle_from) {
        ssd->kept.state.busy_ns += done - max_u64(ssd->now, ssd->idle_from);
        ssd->idle_from = done;
    }
    ssd->counted_until = max_u64(ssd->counted_until, done);
    return (struct ssd_result){.done_at = done};
}

/* For an acknowledgement that promises durability. */
static struct ssd_result end_durably(struct ssd *ssd, uint64_t done)
{
    if (ssd->media)
        media_barrier(ssd->media);
    return end(ssd, done);
}

/* The page size is a power of two. */
static uint32_t page_of(const struct ssd *ssd, uint64_t offset)
{
    return (uint32_t)(offset >> __builtin_ctz(ssd->sizes.page_size));
}

static uint32_t pages_touched(const struct ssd *ssd, const struct buffer_request *range)
{
    return page_of(ssd, range->offset + range->length - 1) - page_of(ssd, range->offset) + 1;
}

static uint64_t write_range(struct ssd *ssd, const struct buffer_request *range, uint32_t *bad_page,
                            uint64_t at)
{
    ssd->host.write_pages += pages_touched(ssd, range);
    return buffer_write(ssd->firmware.buffer, range, bad_page, at);
}

/* Zeroes [from, to), which lies within one page, unless the page reads as zeros already. */
static uint64_t trim_part(struct ssd *ssd, uint64_t from, uint64_t to, bool fua, uint32_t *bad_page,
                          uint64_t at)
{
    uint32_t page = page_of(ssd, from);
    if (from >= to ||
        !(buffer_holds(ssd->firmware.buffer, page) || ftl_is_mapped(ssd->firmware.ftl, page)))
        return at;
    return write_range(ssd, &(struct buffer_request){from, to - from, NULL, fua}, bad_page, at);
}

static uint64_t trim_range(struct ssd *ssd, const struct buffer_request *range, uint32_t *bad_page,
                           uint64_t at)
{
    uint64_t end = range->offset + range->length;
    uint64_t whole_from = min_u64(end, round_up(range->offset, ssd->sizes.page_size));
    uint64_t whole_to = max_u64(whole_from, end - end % ssd->sizes.page_size);
    uint64_t done = trim_part(ssd, range->offset, whole_from, range->fua, bad_page, at);
    if (whole_from < whole_to)
        done = max_u64(done, buffer_trim(ssd->firmware.buffer, page_of(ssd, whole_from),
                                         page_of(ssd, whole_to - whole_from), at));
    return max_u64(done, trim_part(ssd, whole_to, end, range->fua, bad_page, at));
}

static uint64_t perform(struct ssd *ssd, enum ssd_operation operation,
                        const struct buffer_request *range, uint32_t *bad_page, uint64_t at)
{
    if (operation == SSD_FLUSH)
        return buffer_flush(ssd->firmware.buffer, at);
    if (range->length == 0)
        return at;
    if (operation == SSD_TRIM)
        return trim_range(ssd, range, bad_page, at);
    if (operation == SSD_WRITE_ZEROES) {
        ssd->host.zeroed_bytes += range->length;
        return write_range(ssd, range, bad_page, at);
    }
    if (operation == SSD_WRITE) {
        ssd->host.write_bytes += range->length;
        return write_range(ssd, range, bad_page, link_receive(&ssd->link, range->length, at));
    }
    ssd->host.read_bytes += range->length;
    ssd->host.read_pages += pages_touched(ssd, range);
    uint64_t unwritten = buffer_unwritten_reads(ssd->firmware.buffer);
    at = buffer_read(ssd->firmware.buffer, range, bad_page, at);
    ssd->host.unwritten_pages += buffer_unwritten_reads(ssd->firmware.buffer) - unwritten;
    /* A drive that carries data is only checking the pages if it has nowhere to put them. */
    return ssd->media && !range->data ? at : link_send(&ssd->link, range->length, ssd->now, at);
}

static enum ssd_status admit(const struct ssd *ssd, const struct ssd_request *request)
{
    if (request->operation == SSD_FLUSH)
        return SSD_OK;
    if (request->offset > ssd->sizes.capacity ||
        request->length > ssd->sizes.capacity - request->offset)
        return SSD_OUT_OF_RANGE;
    if (request->operation != SSD_READ && ftl_is_read_only(ssd->firmware.ftl))
        return SSD_READ_ONLY;
    return SSD_OK;
}

static uint64_t *command_count(struct host_counters *host, enum ssd_operation operation)
{
    uint64_t *counts[] = {[SSD_READ] = &host->reads,
                          [SSD_WRITE] = &host->writes,
                          [SSD_WRITE_ZEROES] = &host->write_zeroes,
                          [SSD_TRIM] = &host->trims,
                          [SSD_FLUSH] = &host->flushes};
    return counts[operation];
}

static struct ssd_result submit(struct ssd *ssd, const void *argument)
{
    const struct ssd_request *request = argument;
    enum ssd_operation operation = request->operation;
    begin(ssd);
    uint64_t at = request->continues ? max_u64(ssd->now, ssd->link.controller_free_at)
                                     : link_accept_command(&ssd->link, ssd->now);
    enum ssd_status status = admit(ssd, request);
    if (status != SSD_OK) {
        ssd->host.errors++;
        return (struct ssd_result){status, end(ssd, at).done_at};
    }

    ssd->reading = operation == SSD_READ;
    *command_count(&ssd->host, operation) += !request->continues;
    struct buffer_request range = {
        .offset = request->offset,
        .length = request->length,
        .data = operation == SSD_READ || operation == SSD_WRITE ? request->data : NULL,
        .fua = request->fua || (!ssd->write_cache && operation != SSD_READ),
    };
    uint32_t bad_page = NO_INDEX;
    uint64_t done = perform(ssd, operation, &range, &bad_page, at);
    struct ssd_result result =
        range.fua || operation == SSD_FLUSH ? end_durably(ssd, done) : end(ssd, done);
    if (operation == SSD_READ || operation == SSD_WRITE)
        histogram_add(operation == SSD_READ ? &ssd->read_latencies : &ssd->write_latencies,
                      done - ssd->now);
    if (operation == SSD_FLUSH)
        histogram_add(&ssd->flush_latencies, done - ssd->now);
    if (bad_page != NO_INDEX) {
        ssd->host.errors++;
        ssd->kept.state.media_errors++;
        result.status = SSD_MEDIA_ERROR;
        result.bad_offset = max_u64(request->offset, (uint64_t)bad_page * ssd->sizes.page_size);
    }
    return result;
}

struct ssd_result ssd_submit(struct ssd *ssd, const struct ssd_request *request, uint64_t now)
{
    return drive_run(ssd, submit, request, now);
}

struct ssd_result ssd_start(struct ssd *ssd, const struct ssd_request *request, uint64_t tag,
                            uint64_t now)
{
    struct ssd_result result = ssd_submit(ssd, request, now);
    if (result.status != SSD_HALTED && !agenda_add(&ssd->completions, result.done_at, tag)) {
        error_set(&ssd->halt.why, ERROR_FAILED, "out of memory");
        ssd->halted = true;
        result.status = SSD_HALTED;
    }
    return result;
}

bool ssd_wait(struct ssd *ssd, uint64_t until, struct ssd_completion *completion)
{
    if (ssd->halted || !ssd->completions.count || agenda_next(&ssd->completions) > until)
        return false;
    struct agenda_item item = agenda_take(&ssd->completions);
    *completion = (struct ssd_completion){item.what, item.at};
    return true;
}

static struct ssd_result drain(struct ssd *ssd, const void *unused)
{
    (void)unused;
    begin(ssd);
    return end_durably(ssd, buffer_drain(ssd->firmware.buffer, ssd->now));
}

struct ssd_result ssd_drain(struct ssd *ssd, uint64_t now)
{
    return drive_run(ssd, drain, NULL, now);
}

static struct ssd_result clear_buffer(struct ssd *ssd, const void *unused)
{
    struct ssd_result result = drain(ssd, unused);
    struct snapshot lost = {0};
    buffer_counters(ssd->firmware.buffer, &lost);
    firmware_renew_buffer(&ssd->firmware);
    snapshot_add_totals(&ssd->past, &lost);
    return result;
}

struct ssd_result ssd_clear_buffer(struct ssd *ssd, uint64_t now)
{
    return drive_run(ssd, clear_buffer, NULL, now);
}

static struct ssd_result shut_down(struct ssd *ssd, const void *unused)
{
    (void)unused;
    if (ssd->kept.state.clean)
        return (struct ssd_result){.done_at = ssd->now};
    begin(ssd);
    /* Not a command: the hours that a drive idled before it are not time that it was measured. */
    uint64_t done = buffer_flush(ssd->firmware.buffer, ssd->now);
    ssd->kept.state.clean = true;
    drive_save_state(ssd);
    if (ssd->media)
        media_barrier(ssd->media);
    return (struct ssd_result){.done_at = done};
}

struct ssd_result ssd_shut_down(struct ssd *ssd, uint64_t now)
{
    return drive_run(ssd, shut_down, NULL, now);
}

static struct ssd_result set_write_cache(struct ssd *ssd, const void *argument)
{
    ssd->write_cache = *(const bool *)argument;
    if (ssd->write_cache)
        return (struct ssd_result){.done_at = ssd->now};
    begin(ssd);
    return end_durably(ssd, buffer_flush(ssd->firmware.buffer, ssd->now));
}

struct ssd_result ssd_set_write_cache(struct ssd *ssd, bool on, uint64_t now)
{
    return drive_run(ssd, set_write_cache, &on, now);
}

bool ssd_write_cache(const struct ssd *ssd)
{
    return ssd->write_cache;
}

static struct ssd_result format(struct ssd *ssd, const void *argument)
{
    uint32_t lba_size = *(const uint32_t *)argument;
    if ((lba_size != 512 && lba_size != 4096) || lba_size > ssd->sizes.page_size)
        return (struct ssd_result){SSD_OUT_OF_RANGE, ssd->now};
    if (ftl_is_read_only(ssd->firmware.ftl))
        return (struct ssd_result){SSD_READ_ONLY, ssd->now};
    begin(ssd);
    uint64_t done = buffer_trim(ssd->firmware.buffer, 0, ssd->sizes.logical_pages, ssd->now);
    ssd->kept.state.lba_size = lba_size;
    /* In both slots, since either may have to stand in for the other. */
    drive_save_state(ssd);
    drive_save_state(ssd);
    return end_durably(ssd, done);
}

struct ssd_result ssd_format(struct ssd *ssd, uint32_t lba_size, uint64_t now)
{
    return drive_run(ssd, format, &lba_size, now);
}

uint32_t ssd_lba_size(const struct ssd *ssd)
{
    return ssd->kept.state.lba_size;
}
