#include "workload/replay/in_order.h"

#include <stdlib.h>

enum { FIRST_ROOM = 64 };

struct awaited_request {
    struct trace_request request;
    uint64_t issued_at, done_at;
};

static struct awaited_request *entry(const struct in_order *order, uint64_t turn)
{
    return &order->ring[turn & (order->room - 1)];
}

static bool grow(struct in_order *order, struct error *error)
{
    struct in_order larger = *order;
    larger.room = max_u64(2 * order->room, FIRST_ROOM);
    if (!(larger.ring = calloc(larger.room, sizeof *larger.ring)))
        return failure(error, "out of memory");
    for (uint64_t turn = order->first; turn < order->end; turn++)
        *entry(&larger, turn) = *entry(order, turn);
    free(order->ring);
    order->ring = larger.ring;
    order->room = larger.room;
    return true;
}

bool in_order_add(struct in_order *order, const struct trace_request *request, uint64_t issued_at,
                  uint64_t *turn, struct error *error)
{
    if (order->end - order->first == order->room && !grow(order, error))
        return false;
    *turn = order->end++;
    *entry(order, *turn) = (struct awaited_request){*request, issued_at, NEVER};
    return true;
}

bool in_order_done(struct in_order *order, uint64_t turn, uint64_t done_at, struct error *error)
{
    const struct replay_observer *observer = order->observer;
    entry(order, turn)->done_at = done_at;
    while (order->first < order->end && entry(order, order->first)->done_at != NEVER) {
        const struct awaited_request *next = entry(order, order->first++);
        if (!observer->served(observer->context, &next->request, next->issued_at, next->done_at,
                              error))
            return false;
    }
    return true;
}

void in_order_free(struct in_order *order)
{
    free(order->ring);
    *order = (struct in_order){order->observer};
}
