#include "workload/trace/flights.h"

enum { PROBES = 4 };

static uint64_t key_of(const struct trace_request *request)
{
    const uint64_t odd = UINT64_C(0x9e3779b97f4a7c15);
    uint64_t key = (request->device * odd + request->length + request->operation) * odd;
    return (key + (request->length ? request->offset : 0)) * odd;
}

/* The request's slot; else an empty one for it, or the one that is least missed. */
static struct flight *slot_for(struct flights *flights, uint64_t key)
{
    struct flight *group = &flights->slots[(key >> 48) % (FLIGHT_SLOTS / PROBES) * PROBES];
    struct flight *spare = group;
    for (struct flight *slot = group; slot < group + PROBES; slot++) {
        if (slot->key == key)
            return slot;
        if (slot->requeued < spare->requeued || (!slot->requeued && slot->issued < spare->issued))
            spare = slot;
    }
    return spare;
}

bool flights_issue(struct flights *flights, const struct trace_request *request)
{
    uint64_t key = key_of(request);
    struct flight *slot = slot_for(flights, key);
    if (slot->key != key)
        *slot = (struct flight){key};
    slot->issued++;
    if (!slot->requeued)
        return true;
    slot->requeued--;
    return false;
}

/* A driver that is busy can put a request back before it was ever issued. */
void flights_requeue(struct flights *flights, const struct trace_request *request)
{
    uint64_t key = key_of(request);
    struct flight *slot = slot_for(flights, key);
    if (slot->key == key && slot->issued) {
        slot->issued--;
        slot->requeued++;
    }
}

/* One that was put back may also fail, and so complete without a second issue. */
void flights_complete(struct flights *flights, const struct trace_request *request)
{
    uint64_t key = key_of(request);
    struct flight *slot = slot_for(flights, key);
    if (slot->key == key && slot->issued)
        slot->issued--;
    else if (slot->key == key && slot->requeued)
        slot->requeued--;
}
