#include "workload/job/stream.h"

#include "workload/job/handles.h"

#include <string.h>

/* Near the end of its place, a thread draws sizes until one fits. */
enum { MOST_DRAWS = 4096 };

static uint64_t times(uint64_t a, uint64_t b)
{
    uint64_t product;
    return __builtin_mul_overflow(a, b, &product) ? UINT64_MAX : product;
}

static uint64_t bytes_wanted(const struct job_stream *stream)
{
    return stream->job->io_size.bytes ? stream->job->io_size.bytes : stream->place->pass_bytes;
}

static void seed(struct job_stream *stream)
{
    uint64_t randseed = stream->job->randseed;
    stream->mix = dice_for(randseed, stream->thread, DICE_MIX);
    stream->handles = dice_for(randseed, stream->thread, DICE_HANDLE);
    for (unsigned i = 0; i < JOB_DIRECTIONS; i++) {
        stream->sizes[i] = dice_for(randseed, stream->thread, DICE_SIZE + i);
        stream->random_or_next[i] = dice_for(randseed, stream->thread, DICE_RANDOM_OR_NEXT + i);
    }
    if (job_trims_then_writes(stream->job))
        stream->sizes[JOB_TRIM] = stream->sizes[JOB_WRITE];
    scatter_seed(&stream->scatter, stream->thread);
}

void stream_init(struct job_stream *stream, const struct job_place *place, uint64_t thread,
                 struct arena *arena)
{
    const struct job *job = place->job;
    *stream = (struct job_stream){
        .place = place, .job = job, .thread = thread, .loops_left = job->loops, .until_jump = 1};
    uint64_t loops = max_u64(job->loops, 1), per_block = job_trims_then_writes(job) ? 2 : 1;
    stream->most_bytes = times(bytes_wanted(stream), loops);
    stream->most_requests =
        job->number_ios ? times(job->number_ios * per_block, loops) : UINT64_MAX;
    bool overwrites = job->does[JOB_WRITE] && (!job->random || job->norandommap);
    /* fio holds only queued requests against a pass's size; others go on until they find no room.
     */
    bool queued = !job->waits_for_all && !(job->does[JOB_TRIM] && job->waits_for_trims);
    stream->most_in_pass =
        queued ? per_block * max_u64(place->pass_bytes, overwrites ? job->io_size.bytes : 0)
               : UINT64_MAX;
    scatter_init(&stream->scatter, place, thread, arena);
}

static void rewind_place(struct job_stream *stream)
{
    memset(stream->last_start, 0, sizeof stream->last_start);
    memset(stream->last_end, 0, sizeof stream->last_end);
    scatter_restart(&stream->scatter, stream->thread);
}

static bool wants_another_pass(struct job_stream *stream)
{
    if (stream->passes > 0 && stream->pass_bytes == 0)
        return false;
    if (stream->job->time_based)
        return true;
    if (stream->loops_left > 0) {
        stream->loops_left--;
        return true;
    }
    return stream_issued(stream) < stream->most_requests &&
           stream->moved + job_most_bs(stream->job) <= bytes_wanted(stream) &&
           (!stream->exhausted || stream->job->io_size.bytes);
}

bool stream_start_pass(struct job_stream *stream)
{
    if (!wants_another_pass(stream))
        return false;
    if (stream->passes++ == 0 || stream->job->randrepeat)
        seed(stream);
    stream->pass_bytes = stream->mix_least = 0;
    stream->exhausted = stream->trimmed = false;
    stream->drawn.length = 0;
    rewind_place(stream);
    return true;
}

bool stream_pass_is_over(const struct job_stream *stream)
{
    return stream->exhausted ||
           (!stream->job->time_based &&
            (stream->bytes >= stream->most_bytes || stream->pass_bytes >= stream->most_in_pass ||
             stream_issued(stream) >= stream->most_requests));
}

void stream_end_ramp(struct job_stream *stream)
{
    memset(stream->issued, 0, sizeof stream->issued);
    stream->moved = stream->mix_least = 0;
}

static bool take_flush(struct job_stream *stream)
{
    stream->after_write = false;
    return stream->after_flush = true;
}

bool stream_take_flush(struct job_stream *stream)
{
    const struct job *job = stream->job;
    uint64_t writes = stream->issued[JOB_WRITE];
    return stream->after_write && writes > 0 &&
           ((job->fsync && writes % job->fsync == 0) ||
            (job->fdatasync && writes % job->fdatasync == 0)) &&
           take_flush(stream);
}

bool stream_take_last_flush(struct job_stream *stream)
{
    const struct job *job = stream->job;
    return (job->end_fsync || job->fsync_on_close) && job->does[JOB_WRITE] &&
           !stream->after_flush && take_flush(stream);
}

enum job_direction stream_choose(struct job_stream *stream)
{
    const struct job *job = stream->job;
    if (job->does[JOB_TRIM])
        return stream->trimmed ? JOB_WRITE : JOB_TRIM;
    if (!job_mixes(job))
        return job->does[JOB_READ] ? JOB_READ : JOB_WRITE;
    /* There may be nothing to read before the first write. */
    if (job->zbd && !stream->pass_bytes && !job->read_beyond_wp && job->rwmixread < 100)
        return JOB_WRITE;
    enum job_direction last = stream->mix_direction;
    if (stream->issued[last] < stream->mix_least)
        return last;
    bool reads = dice_below(&stream->mix, 100) < job->rwmixread;
    if (reads != (last == JOB_READ))
        stream->mix_least =
            stream->issued[last] * (reads ? job->rwmixread : 100 - job->rwmixread) / 100;
    return reads ? JOB_READ : JOB_WRITE;
}

static bool next_in_order(struct job_stream *stream, enum job_direction direction, uint64_t *offset)
{
    const struct job *job = stream->job;
    uint64_t length = stream->place->length;
    *offset = stream->last_end[direction];
    bool wraps =
        job->time_based || (job->does[JOB_WRITE] && job->io_size.bytes > stream->place->pass_bytes);
    if (*offset >= length && !wraps)
        return false;
    if (*offset)
        *offset += job->hole;
    if (*offset >= length)
        *offset = 0;
    return true;
}

static bool next_at_random(struct job_stream *stream, enum job_direction direction,
                           uint64_t *offset)
{
    if (scatter_next(&stream->scatter, direction, offset))
        return true;
    if (!stream->job->time_based)
        return false;
    rewind_place(stream);
    return scatter_next(&stream->scatter, direction, offset);
}

/* `*mapped` says that the request is one for the random map. */
static bool next_offset(struct job_stream *stream, enum job_direction direction, uint64_t *offset,
                        bool *mapped)
{
    const struct job *job = stream->job;
    *mapped = false;
    if (!job->random)
        return next_in_order(stream, direction, offset);
    if (--stream->until_jump == 0) {
        stream->until_jump = job->run_length;
        uint64_t chance = job->percentage_random[direction];
        *mapped = chance == 100 || dice_below(&stream->random_or_next[direction], 100) < chance;
    } else if (job->identical_runs) {
        *offset = stream->last_start[direction];
        return true;
    }
    return (!*mapped && next_in_order(stream, direction, offset)) ||
           next_at_random(stream, direction, offset);
}

static uint64_t draw_length(struct job_stream *stream, enum job_direction direction, uint64_t room)
{
    const struct job *job = stream->job;
    const struct job_split *split = &job->bssplit[direction];
    uint64_t least = job->least_bs[direction], most = job->most_bs[direction];
    uint64_t length = split->count ? 0 : least + dice_below(&stream->sizes[direction], most);
    uint64_t roll = split->count ? dice_roll(&stream->sizes[direction]) : 0, percent = 0;
    for (const struct job_part *part = split->parts; part < split->parts + split->count; part++) {
        if (!part->percent)
            continue;
        length = part->size;
        percent += part->percent;
        if (roll / percent <= UINT32_MAX / 100 && length <= room)
            break;
    }
    return min_u64(max_u64(length - length % least, least), most);
}

static uint64_t next_length(struct job_stream *stream, enum job_direction direction, uint64_t room)
{
    uint64_t least = stream->job->least_bs[direction];
    for (int draws = 0; least != stream->job->most_bs[direction] && draws < MOST_DRAWS; draws++) {
        uint64_t length = draw_length(stream, direction, room);
        if (length <= room)
            return length;
    }
    return least;
}

static bool next_range(struct job_stream *stream, enum job_direction direction, uint64_t *offset,
                       uint64_t *length)
{
    if (stream->trimmed) {
        *offset = stream->last_start[JOB_TRIM];
        *length = stream->last_end[JOB_TRIM] - *offset;
        return true;
    }
    bool mapped;
    if (!next_offset(stream, direction, offset, &mapped) || *offset >= stream->place->length)
        return false;
    uint64_t room = stream->place->length - *offset;
    if (stream->job->least_bs[direction] > room)
        return false;
    *length = next_length(stream, direction, room);
    if (mapped)
        *length = scatter_take(&stream->scatter, direction, *offset, *length);
    return true;
}

static inline void take_range(struct job_stream *stream, enum job_direction direction,
                              uint64_t offset, uint64_t length, struct trace_request *request)
{
    const struct job *job = stream->job;
    stream->last_start[direction] = offset;
    stream->last_end[direction] = offset + length;
    stream->trimmed = direction == JOB_TRIM && job->does[JOB_WRITE];
    stream->after_write = direction == JOB_WRITE;
    stream->after_flush = false;
    stream->issued[direction]++;
    stream->bytes += stream->trimmed ? 0 : length;
    stream->moved += length;
    stream->pass_bytes += length;
    *request = (struct trace_request){
        .offset = stream->place->start + offset,
        .length = length,
        .operation = job_operation(direction),
        .fua = direction == JOB_WRITE && (job->sync || job->writefua),
    };
    if (stream->place->handles && direction == JOB_WRITE)
        request->handle = job_next_handle(stream->place, stream->placed++, &stream->handles);
}

bool stream_next(struct job_stream *stream, enum job_direction direction,
                 struct trace_request *request)
{
    uint64_t offset, length;
    stream->mix_direction = direction;
    if (!next_range(stream, direction, &offset, &length)) {
        stream->exhausted = true;
        return false;
    }
    take_range(stream, direction, offset, length, request);
    return true;
}

enum zbd_verdict stream_next_in_zones(struct job_stream *stream, enum job_direction direction,
                                      bool is_quiet, struct trace_request *request)
{
    struct trace_request *drawn = &stream->drawn;
    uint64_t start = stream->place->start;
    enum zbd_verdict verdict = ZBD_HAS_NO_ROOM;
    stream->mix_direction = direction;
    if (direction == JOB_WRITE && !stream->job->random)
        stream->last_end[direction] = zbd_skip_gap(stream->zbd, stream->last_end[direction]);
    if (!drawn->length && next_range(stream, direction, &drawn->offset, &drawn->length))
        drawn->offset += start;
    drawn->operation = job_operation(direction);
    if (drawn->length)
        verdict =
            zbd_adjust(stream->zbd, &(struct zbd_asker){stream->place, stream->thread, is_quiet},
                       drawn, request);
    stream->exhausted = verdict == ZBD_HAS_NO_ROOM;
    if (verdict == ZBD_GOES) {
        take_range(stream, direction, drawn->offset - start, drawn->length, request);
        drawn->length = 0;
    }
    return verdict;
}
