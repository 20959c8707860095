#include "workload/replay/model.h"

#include <inttypes.h>

#include "util/arena.h"
#include "util/heap.h"
#include "workload/replay/verifier.h"

enum { PROGRESS_EVERY = 4096 };

struct replay {
    struct ssd *ssd;
    const struct replay_options *options;
    const struct trace_facts *facts;
    struct verifier *verifier;
    /* In a closed loop: when each place in the queue is free again. */
    struct heap places;
    struct heap_node *nodes;
    uint32_t place;
    uint64_t now, command_done, last_done;
    bool counting;
    uint64_t counted;
};

static bool explain_failure(const struct replay *replay, struct ssd_result result,
                            struct error *error)
{
    const struct error *halt = ssd_halted(replay->ssd);
    if (halt)
        return failure(error, "the drive halted: %.900s", halt->text);
    if (result.status == SSD_READ_ONLY)
        return failure(error, "the drive is worn out, and has turned read-only");
    if (result.status == SSD_MEDIA_ERROR)
        return failure(error, "the drive cannot read byte %" PRIu64, result.bad_offset);
    return failure(error, "the request is outside the drive");
}

static void start_command(struct replay *replay, const struct trace_request *request)
{
    struct series *series = replay->options->series;
    if (series && series_is_due(series, replay->counted))
        series_sample(series, replay->ssd, replay->counted);
    if (replay->nodes) {
        heap_insert(&replay->places, replay->nodes, replay->place, replay->command_done);
        replay->place = heap_top(&replay->places);
        replay->now = max_u64(replay->now, replay->nodes[replay->place].key);
        heap_remove(&replay->places, replay->nodes, replay->place);
    } else {
        replay->now = request->time;
    }
    replay->command_done = replay->now;
    if (!replay->counting && replay->facts->requests > replay->options->warmup) {
        ssd_reset_counters(replay->ssd, replay->now);
        replay->counting = true;
    }
    replay->counted += replay->counting;
}

static enum replay_outcome serve(struct replay *replay, const struct trace_request *request,
                                 struct error *error)
{
    if (!request->continues)
        start_command(replay, request);
    struct ssd_request command = {
        .operation = request->operation,
        .offset = request->offset,
        .length = request->length,
        .fua = request->fua,
        .continues = request->continues,
    };
    if (replay->verifier && !verifier_prepare(replay->verifier, &command, error))
        return REPLAY_FAILED;
    struct ssd_result result = ssd_submit(replay->ssd, &command, replay->now);
    if ((result.status != SSD_OK && !explain_failure(replay, result, error)) ||
        (replay->verifier && !verifier_check(replay->verifier, &command, error)))
        return REPLAY_DRIVE_FAILED;
    replay->command_done = max_u64(replay->command_done, result.done_at);
    replay->last_done = max_u64(replay->last_done, result.done_at);
    const struct replay_observer *observer = &replay->options->observer;
    return !observer->served || !replay->counting ||
                   observer->served(observer->context, request, replay->now, result.done_at, error)
               ? REPLAY_DONE
               : REPLAY_FAILED;
}

static enum replay_outcome finish(struct replay *replay, struct error *error)
{
    if (!replay->counting) {
        error_set(error, ERROR_INPUT, "%s: the warm-up takes all of the trace, which has %s",
                  replay->facts->name, format_counted(replay->facts->requests, "request").text);
        return REPLAY_FAILED;
    }
    if (!replay->options->drain)
        return REPLAY_DONE;
    struct ssd_result result = ssd_drain(replay->ssd, replay->last_done);
    if (result.status == SSD_OK)
        return REPLAY_DONE;
    (void)explain_failure(replay, result, error);
    error_prefix(error, "%s: cannot write the buffer to flash at the end", replay->facts->name);
    return REPLAY_DRIVE_FAILED;
}

static enum replay_outcome serve_all(struct replay *replay, struct feed *feed, struct error *error)
{
    const struct replay_observer *observer = &replay->options->observer;
    for (uint64_t taken = 1;; taken++) {
        struct trace_request request;
        enum trace_status status = feed_next(feed, &request, error);
        if (status != TRACE_REQUEST)
            return status == TRACE_END ? finish(replay, error) : REPLAY_FAILED;
        enum replay_outcome outcome = serve(replay, &request, error);
        if (outcome == REPLAY_DRIVE_FAILED) {
            trace_blame(feed->reader, error);
            error_append(error, "; the run ends after %s, with the rest unserved",
                         format_counted(replay->facts->requests - 1, "request").text);
        }
        if (outcome != REPLAY_DONE)
            return outcome;
        if (taken % PROGRESS_EVERY == 0 && observer->progress)
            observer->progress(observer->context, replay->facts->requests, feed_progress(feed));
    }
}

enum replay_outcome replay_into_model(struct ssd *ssd, struct feed *feed,
                                      const struct replay_options *options, struct error *error)
{
    struct replay replay = {.ssd = ssd,
                            .options = options,
                            .facts = trace_facts(feed->reader),
                            .counting = options->warmup == 0};
    struct arena arena = {0};
    uint64_t depth = max_u64(options->queue_depth, !replay.facts->timed);
    if (depth && (replay.nodes = ARENA_NEW(&arena, struct heap_node, depth))) {
        for (uint32_t place = 1; place < depth; place++)
            heap_insert(&replay.places, replay.nodes, place, 0);
    }
    enum replay_outcome outcome = REPLAY_FAILED;
    if (arena_ok(&arena, error) &&
        (!options->verify || (replay.verifier = verifier_open(ssd_sizes(ssd)->capacity, error))))
        outcome = serve_all(&replay, feed, error);
    if (options->series && outcome != REPLAY_FAILED)
        series_sample(options->series, ssd, replay.counted);
    verifier_close(replay.verifier);
    arena_free(&arena);
    return outcome;
}
