/* Hands requests to an observer in the order of their issue, though they complete in another. */
#pragma once

#include "workload/replay/model.h"

/* Set `observer`, whose `served` is not NULL, and zero the rest. */
struct in_order {
    const struct replay_observer *observer;
    struct awaited_request *ring;
    uint64_t room, first, end;
};

/* The request went to the drive as so many `commands`. */
bool in_order_add(struct in_order *order, const struct trace_request *request, uint64_t issued_at,
                  uint64_t commands, uint64_t *turn, struct error *error);
/* One of them has ended. False if the observer ends the run. */
bool in_order_done(struct in_order *order, uint64_t turn, const struct ssd_completion *end,
                   struct error *error);
void in_order_free(struct in_order *order);
