/* One offline run of one trace on one drive. It prints nothing, and runs may be in parallel. */
#pragma once

#include "study/notes.h"
#include "study/sizing.h"
#include "workload/replay/model.h"

/* Owns nothing: copy it, and change the copy's `drive.config` for a variation. */
struct run_plan {
    struct ssd_setup drive;
    uint64_t capacity; /* As size_drive_for_trace() takes it. */
    struct trace_options trace;
    enum fit_mode fit;
    bool split;
    struct replay_options replay; /* The caller may add an observer; `series` is the run's. */
    bool wants_series;
};

struct run {
    /*
     * These are set once the run is done, and also if it ended early because the drive failed.
     * `ssd` is NULL after any other failure.
     */
    struct ssd *ssd; /* For its config, latency histograms and wear. */
    struct snapshot counters;
    struct series *series; /* If the plan wants one. */
    struct feed feed;
    struct job_run *jobs; /* In place of the feed, if the workload is a job file. */
    struct sizing sizing;
    const struct run_plan *plan;
};

/* Sizes the drive, fits and profiles the trace, opens the drive, and replays. Keeps `plan`. */
bool run_trace(struct run *run, const struct run_plan *plan, const char *path, struct error *error);
/* Call it whether or not the run succeeded. */
void run_close(struct run *run);

/* A line for each thing that a user should know before trusting the figures. */
void run_print_notes(FILE *out, const struct run *run);
/* What `sim --json` prints: version, config, counters, "trace" and "method". */
struct json_object *run_json(const struct run *run);
