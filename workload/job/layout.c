#include "workload/job/layout.h"

#include <inttypes.h>
#include <string.h>

#include "workload/trace/reader.h"

/* As a file system would, files start at a round address. */
#define FILE_ALIGNMENT MIB
#define MOST_ZONES (UINT64_C(1) << 28)
#define MOST_IN_FLIGHT (UINT64_C(1) << 20)

static bool same_text(const char *a, const char *b)
{
    return !strcmp(a ? a : "", b ? b : "");
}

/* Without a filename, fio gives each thread a file of its own. */
static bool same_file(const struct job_place *a, const struct job_place *b)
{
    return a == b || (a->job->filename && same_text(a->job->filename, b->job->filename) &&
                      same_text(a->job->directory, b->job->directory));
}

static const struct job_place *first_in_file(const struct job_layout *layout,
                                             const struct job_place *place)
{
    const struct job_place *first = layout->places;
    while (!same_file(first, place))
        first++;
    return first;
}

/* Jobs that name no file at all are meant for the drive that fio's command line would name. */
static size_t count_files(const struct job_layout *layout)
{
    size_t files = 0;
    bool named = false;
    for (const struct job_place *place = layout->places; place < layout->places + layout->count;
         place++) {
        named |= place->job->filename || place->job->directory;
        files += first_in_file(layout, place) == place;
    }
    return named ? files : 1;
}

static bool names_several(const char *path)
{
    for (const char *letter = path; letter && *letter; letter++) {
        if (*letter == ':' && (letter == path || letter[-1] != '\\'))
            return true;
    }
    return false;
}

static bool check_files(const struct job *job, size_t files, struct error *error)
{
    if (names_several(job->filename) || names_several(job->directory))
        return refuse(error, "a colon in its filename or directory names several, which is not "
                             "modelled; write \\: for a colon within one name");
    if (files == 1)
        return true;
    if (job->zbd)
        return refuse(error, "with zonemode=zbd, all jobs must work on the drive itself");
    if (job->filename && !strncmp(job->filename, "/dev/", strlen("/dev/")))
        return refuse(error,
                      "filename=%.200s is a device, and other jobs work elsewhere; nandu models "
                      "one drive",
                      job->filename);
    return (job->size.bytes && !job->offset.percent && !job->offset_increment.percent) ||
           refuse(error,
                  "the jobs work on several files, so it needs its size and offset in bytes");
}

static uint64_t percent_of(uint64_t whole, uint64_t percent)
{
    return (uint64_t)((__uint128_t)whole * percent / 100);
}

static uint64_t bytes_of(struct job_amount amount, uint64_t whole)
{
    return amount.percent ? percent_of(whole, amount.percent) : amount.bytes;
}

static bool does_not_fit(uint64_t end, uint64_t capacity, struct error *error)
{
    return refuse(error,
                  "it reaches to %s, but the drive has %s; give --capacity, or write its size "
                  "and offset in %%",
                  format_size(end).text, format_size(capacity).text);
}

static bool find_range(struct job_place *place, uint64_t copy, uint64_t capacity,
                       struct error *error)
{
    const struct job *job = place->job;
    uint64_t least_bs = job_least_bs(job);
    __uint128_t start = bytes_of(job->offset, capacity) +
                        (__uint128_t)copy * bytes_of(job->offset_increment, capacity);
    place->start = start > JOB_LARGEST_SIZE ? JOB_LARGEST_SIZE : (uint64_t)start;
    if (job->offset.percent || job->offset_increment.percent)
        place->start = round_up(place->start, job->offset_align ? job->offset_align : least_bs);
    if (place->start >= capacity)
        return refuse(error, "it would start at %s, but the drive has %s",
                      format_size(place->start).text, format_size(capacity).text);
    place->length = job->size.bytes ? job->size.bytes : capacity - place->start;
    if (job->size.percent % 100) {
        place->length = min_u64(place->length, percent_of(capacity, job->size.percent));
        place->length -= place->length % least_bs;
    }
    place->pass_bytes =
        job->io_size.percent ? percent_of(place->length, job->io_size.percent) : place->length;
    return place->length <= capacity - place->start ||
           does_not_fit(place->start + place->length, capacity, error);
}

/* As in fio, a job that changes zones has whole ones. */
static bool round_to_zones(struct job_place *place, struct error *error)
{
    const struct job *job = place->job;
    uint64_t size = job->zone.size, end = place->start + place->length;
    if (!job->zbd)
        return true;
    if (!size)
        return refuse(error, "jobs in zones cannot be run here");
    if (job->does[JOB_WRITE] || job->does[JOB_TRIM])
        place->start = round_up(place->start, size);
    if (end - end % size <= place->start)
        return refuse(error, "its size and offset leave it no whole zone of %s",
                      format_size(size).text);
    if (end / size > MOST_ZONES)
        return refuse(error, "its zonesize makes more than %s zones",
                      format_count(MOST_ZONES).text);
    if (job->does[JOB_TRIM] && (job->least_bs[JOB_TRIM] != size || job->most_bs[JOB_TRIM] != size ||
                                job->blockalign[JOB_TRIM] != size || job->hole % size))
        return refuse(error, "a trim resets one zone, so its blocks must be zones: bs=%" PRIu64,
                      size);
    place->length = end - end % size - place->start;
    place->pass_bytes = min_u64(place->pass_bytes, place->length);
    return true;
}

static bool check_aligned(const struct job *job, const char *what, uint64_t bytes,
                          uint32_t lba_size, struct error *error)
{
    if (!job->direct || bytes % lba_size == 0)
        return true;
    error_set(error, ERROR_INPUT,
              "direct I/O takes whole sectors of %" PRIu32 " bytes, but its %s is %" PRIu64,
              lba_size, what, bytes);
    if (job->decimal_size)
        error_append(error, "; to fio 4KiB is 4,000 bytes, and 4k is 4,096");
    return false;
}

static bool check_direction(const struct job_place *place, enum job_direction direction,
                            uint32_t lba_size, struct error *error)
{
    const struct job *job = place->job;
    uint64_t least = job->least_bs[direction], most = job->most_bs[direction];
    if (least > place->pass_bytes)
        return refuse(error, "its size, %s, holds no block of %s",
                      format_size(place->pass_bytes).text, format_size(least).text);
    if ((direction != JOB_TRIM || job->does[JOB_WRITE]) && most > TRACE_LONGEST_TRANSFER)
        return refuse(error, "a block of %s is more than the %s that one request can move",
                      format_size(most).text, format_size(TRACE_LONGEST_TRANSFER).text);
    uint64_t zoned = 0;
    for (size_t i = 0; i < job->zones[direction].count; i++)
        zoned += job->zones[direction].parts[i].size;
    if (job->random && job->distribution == JOB_ZONED_ABS && zoned > place->length)
        return refuse(error, "the zones of random_distribution take %s, but its size is %s",
                      format_size(zoned).text, format_size(place->length).text);
    if (job->poisson && job->rate[direction] && job->rate[direction] < least)
        return refuse(error, "with rate_process=poisson, fio needs a block a second or more");
    return check_aligned(job, "block size", least, lba_size, error) &&
           check_aligned(job, "block size", most, lba_size, error) &&
           check_aligned(job, "blockalign", job->blockalign[direction], lba_size, error);
}

static bool check_place(const struct job_place *place, uint32_t lba_size, struct error *error)
{
    for (enum job_direction direction = 0; direction < JOB_DIRECTIONS; direction++) {
        if (place->job->does[direction] && !check_direction(place, direction, lba_size, error))
            return false;
    }
    return check_aligned(place->job, "zonesize", place->job->zone.size, lba_size, error) &&
           check_aligned(place->job, "offset", place->start, lba_size, error) &&
           check_aligned(place->job, "hole", place->job->hole, lba_size, error);
}

static bool place_job(struct job_layout *layout, struct job_place *places, uint64_t capacity,
                      uint32_t lba_size, struct error *error)
{
    const struct job *job = places->job;
    bool placed = check_files(job, layout->files, error);
    /* fio numbers the copies downwards, after the first. */
    for (uint64_t i = 0; placed && i < job->numjobs; i++)
        placed = find_range(&places[i], i ? job->numjobs - i : 0, capacity, error) &&
                 round_to_zones(&places[i], error) && check_place(&places[i], lba_size, error);
    if (!placed)
        error_prefix(error, "job '%.100s'", job->name);
    return placed;
}

static bool lay_files_side_by_side(struct job_layout *layout, uint64_t capacity,
                                   struct error *error)
{
    struct job_place *end = layout->places + layout->count;
    for (struct job_place *first = layout->places; first < end; first++) {
        if (layout->files == 1 ? first != layout->places : first_in_file(layout, first) != first)
            continue;
        uint64_t base = round_up(layout->end, FILE_ALIGNMENT);
        for (struct job_place *place = first; place < end; place++) {
            if (layout->files > 1 && !same_file(first, place))
                continue;
            place->start = min_u64(place->start + base, JOB_LARGEST_SIZE);
            layout->end = max_u64(layout->end, place->start + place->length);
        }
    }
    return layout->end <= capacity ||
           refuse(error, "the jobs' %s take %s, but the drive has %s; give --capacity",
                  format_counted(layout->files, "file").text, format_size(layout->end).text,
                  format_size(capacity).text);
}

bool job_layout_make(struct job_layout *layout, const struct job_list *list, uint64_t capacity,
                     uint32_t lba_size, struct error *error)
{
    *layout = (struct job_layout){.list = list};
    uint64_t threads = 0, in_flight = 0;
    for (const struct job *job = list->jobs; job < list->jobs + list->count; job++) {
        threads += job->numjobs;
        in_flight += job->numjobs * job->iodepth;
    }
    if (in_flight > MOST_IN_FLIGHT)
        return refuse(error, "numjobs times iodepth adds up to more than %s",
                      format_count(MOST_IN_FLIGHT).text);
    layout->places = ARENA_NEW(&layout->arena, struct job_place, threads);
    if (!arena_ok(&layout->arena, error))
        return false;
    for (const struct job *job = list->jobs; job < list->jobs + list->count; job++) {
        for (uint64_t i = 0; i < job->numjobs; i++)
            layout->places[layout->count++].job = job;
    }
    layout->files = count_files(layout);
    for (size_t i = 0; i < layout->count; i += layout->places[i].job->numjobs) {
        if (!place_job(layout, &layout->places[i], capacity, lba_size, error))
            return false;
    }
    return lay_files_side_by_side(layout, capacity, error);
}

void job_layout_free(struct job_layout *layout)
{
    arena_free(&layout->arena);
    *layout = (struct job_layout){0};
}

uint64_t job_layout_pages(const struct job_layout *layout, uint32_t page_size)
{
    uint64_t pages = 0;
    /* Each round takes the place that has the lowest page not yet counted. */
    for (uint64_t counted_to = 0;;) {
        uint64_t first = UINT64_MAX, end = 0;
        for (size_t i = 0; i < layout->count; i++) {
            const struct job_place *place = &layout->places[i];
            uint64_t from = max_u64(place->start / page_size, counted_to);
            uint64_t to = divide_up(place->start + place->length, page_size);
            if (from < to && from < first) {
                first = from;
                end = to;
            }
        }
        if (!end)
            return pages;
        pages += end - first;
        counted_to = end;
    }
}

/* Whether fio, given no device, would keep apart what lies on the same addresses here. */
static bool shares_by_default(const struct job_layout *layout)
{
    const struct job_place *end = layout->places + layout->count;
    for (const struct job_place *a = layout->places; a < end; a++) {
        for (const struct job_place *b = layout->places; b < a; b++) {
            if (!a->job->filename && a->job->size.bytes && b->job->size.bytes &&
                a->start < b->start + b->length && b->start < a->start + a->length)
                return true;
        }
    }
    return false;
}

void job_layout_print_notes(FILE *out, const struct job_layout *layout, const char *name)
{
    const struct job_list *list = layout->list;
    const struct job *buffered = NULL, *decimal = NULL;
    size_t others = 0;
    for (const struct job *job = list->jobs; job < list->jobs + list->count; job++) {
        others += buffered && !job->direct;
        buffered = buffered || job->direct ? buffered : job;
        decimal = decimal || !job->decimal_size ? decimal : job;
        if (job->synchronous_engine)
            fprintf(out,
                    "note: %s: job '%s' runs at depth 1, as in fio, since the engine %s is "
                    "synchronous; ioengine=libaio would follow its iodepth\n",
                    name, job->name, job->synchronous_engine);
    }
    if (buffered) {
        fprintf(out, "note: %s: job '%s' ", name, buffered->name);
        if (others)
            fprintf(out, "and %s ", format_counted(others, "other").text);
        fprintf(out,
                "%s no direct=1; fio would go through the page cache, but here every request "
                "reaches the drive\n",
                others ? "have" : "has");
    }
    if (decimal)
        fprintf(out,
                "note: %s: %s counts in thousands, as in fio, where 1KiB is 1,000 bytes and 1k "
                "is 1,024\n",
                name, decimal->decimal_size);
    if (layout->files > 1)
        fprintf(out, "note: %s: the jobs' %s lie side by side on the drive, with no file system\n",
                name, format_counted(layout->files, "file").text);
    else if (shares_by_default(layout))
        fprintf(out,
                "note: %s names no file, so its jobs share the drive's addresses, as under "
                "fio --filename; offset or offset_increment would keep them apart\n",
                name);
}
