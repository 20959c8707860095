/*
 * The requests of one thread, in fio's order, and with no notion of time. They come in passes over
 * the thread's place: `loops` of them, and more while io_size or time_based asks for more.
 */
#pragma once

#include "workload/job/scatter.h"
#include "workload/job/zbd.h"
#include "workload/trace/request.h"

struct job_stream {
    const struct job_place *place;
    const struct job *job;
    uint64_t thread;
    struct zbd *zbd; /* Set by whoever runs the thread, if its job works in zones. */
    struct scatter scatter;
    struct dice mix, sizes[JOB_DIRECTIONS], random_or_next[JOB_DIRECTIONS], handles;
    uint64_t placed; /* Writes that were given a handle. */

    uint64_t most_bytes, most_requests, most_in_pass;
    uint64_t loops_left, passes;
    uint64_t bytes;                  /* Those that count towards `most_bytes`. */
    uint64_t issued[JOB_DIRECTIONS]; /* Since the ramp. */
    uint64_t moved;                  /* Bytes, likewise. */
    bool after_write, after_flush;

    /* Of this pass. */
    uint64_t pass_bytes;
    bool exhausted;
    uint64_t until_jump;
    uint64_t last_start[JOB_DIRECTIONS], last_end[JOB_DIRECTIONS];
    bool trimmed;               /* A trim still waits for its write. */
    struct trace_request drawn; /* Unless its length is 0, it waits for an action on a zone. */
    enum job_direction mix_direction;
    uint64_t mix_least; /* It stays until it has had this many requests. */
};

/* Threads count from 1. The caller checks the arena. */
void stream_init(struct job_stream *stream, const struct job_place *place, uint64_t thread,
                 struct arena *arena);
/* False if the thread is done. */
bool stream_start_pass(struct job_stream *stream);
bool stream_pass_is_over(const struct job_stream *stream);
/* As in fio, number_ios and fsync count anew from here. */
void stream_end_ramp(struct job_stream *stream);

/* Each says whether a Flush comes now, and takes it as sent. */
bool stream_take_flush(struct job_stream *stream);
bool stream_take_last_flush(struct job_stream *stream);

/* A job that mixes reads and writes may be given the other of the two instead. */
enum job_direction stream_choose(struct job_stream *stream);
/* False if there is no room for it, which ends the pass. */
bool stream_next(struct job_stream *stream, enum job_direction direction,
                 struct trace_request *request);

/* The same for a job in zones, which may get an action on a zone first. */
enum zbd_verdict stream_next_in_zones(struct job_stream *stream, enum job_direction direction,
                                      bool is_quiet, struct trace_request *request);

static inline uint64_t stream_issued(const struct job_stream *stream)
{
    return stream->issued[JOB_READ] + stream->issued[JOB_WRITE] + stream->issued[JOB_TRIM];
}
