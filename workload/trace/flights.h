/*
 * The requests that a driver has been given and has not completed. When it puts one back, Linux
 * logs a second issue event for the same request.
 */
#pragma once

#include "workload/trace/request.h"

enum { FLIGHT_SLOTS = 1 << 14 };

/* Zeroed is empty. Old requests are forgotten, as a trace may have no completions. */
struct flights {
    struct flight {
        uint64_t key;
        uint32_t issued, requeued;
    } slots[FLIGHT_SLOTS];
};

/* False if the request was issued before, and put back. */
bool flights_issue(struct flights *flights, const struct trace_request *request);
void flights_requeue(struct flights *flights, const struct trace_request *request);
void flights_complete(struct flights *flights, const struct trace_request *request);
