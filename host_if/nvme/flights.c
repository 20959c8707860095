#include "host_if/nvme/flights.h"

void flight_schedule(struct controller *controller, struct flight flight, uint64_t at)
{
    struct flights *flights = &controller->flights;
    uint32_t index = list_pop(&flights->spare, flights->sq_links);
    if (index == NO_INDEX)
        index = flights->used++;
    flights->all[index] = flight;
    list_append(&controller->epoch.sqs[flight.sq].flights, flights->sq_links, index);
    heap_insert(&flights->by_time, flights->nodes, index, at);
}

struct completion_queue *flight_cq(struct controller *controller, uint32_t index)
{
    struct epoch *epoch = &controller->epoch;
    return &epoch->cqs[epoch->sqs[controller->flights.all[index].sq].cq];
}

/* Takes a flight out of the heap, or out of the line for its completion queue. */
static void unqueue(struct controller *controller, uint32_t index)
{
    struct flights *flights = &controller->flights;
    if (flights->all[index].waiting) {
        list_remove(&flight_cq(controller, index)->waiting, flights->cq_links, index);
        flights->waiting--;
    } else {
        heap_remove(&flights->by_time, flights->nodes, index);
    }
}

void flight_release(struct controller *controller, uint32_t index)
{
    struct flights *flights = &controller->flights;
    unqueue(controller, index);
    list_remove(&controller->epoch.sqs[flights->all[index].sq].flights, flights->sq_links, index);
    list_prepend(&flights->spare, flights->sq_links, index);
}

void flight_wait_for_room(struct controller *controller, uint32_t index)
{
    struct flights *flights = &controller->flights;
    unqueue(controller, index);
    flights->all[index].waiting = true;
    flights->waiting++;
    list_append(&flight_cq(controller, index)->waiting, flights->cq_links, index);
}

void flights_fail(struct controller *controller, uint16_t sq, uint16_t status)
{
    struct flights *flights = &controller->flights;
    for (uint32_t index = list_first(&controller->epoch.sqs[sq].flights); index != NO_INDEX;
         index = list_next(flights->sq_links, index)) {
        unqueue(controller, index);
        flights->all[index].waiting = false;
        flights->all[index].status = status;
        heap_insert(&flights->by_time, flights->nodes, index, 0);
    }
}

void flights_drop(struct controller *controller, uint16_t sq)
{
    const struct list *flights = &controller->epoch.sqs[sq].flights;
    while (flights->length)
        flight_release(controller, list_first(flights));
}
