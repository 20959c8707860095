/* The per-request log and the time series. The caller checks the stream for errors. */
#pragma once

#include <stdio.h>

#include "workload/replay/series.h"
#include "workload/trace/request.h"

/* A command of several ranges has one row, with its first offset and all of its bytes. */
struct request_log {
    FILE *out;
    bool of_jobs; /* A last column has the job, from 1. */
    uint64_t rows;
    struct trace_request command; /* The row that is still open. */
    uint64_t done_at;
};

void request_log_add(struct request_log *log, const struct trace_request *request,
                     uint64_t issued_at, uint64_t done_at);
void request_log_finish(struct request_log *log);

void series_write_csv(FILE *out, const struct series *series);
