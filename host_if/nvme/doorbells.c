/*
 * A write to a real doorbell costs the guest a trap and a message. With shadow doorbells it writes
 * to its own memory, and rings only when it passes our event index. That index is left behind
 * while we poll, and brought up to date only before we sleep.
 */
#include "host_if/nvme/doorbells.h"

#include "host_if/nvme/events.h"

static bool is_cq(uint32_t doorbell)
{
    return doorbell % 2;
}

static struct ring *ring_of(struct controller *controller, uint32_t doorbell)
{
    struct epoch *epoch = &controller->epoch;
    return is_cq(doorbell) ? &epoch->cqs[doorbell / 2].ring : &epoch->sqs[doorbell / 2].ring;
}

/* The end of the ring that the host moves. */
static uint32_t host_end(const struct ring *ring, uint32_t doorbell)
{
    return is_cq(doorbell) ? ring->head : ring->tail;
}

static uint32_t distance(const struct ring *ring, uint32_t from, uint32_t to)
{
    return to >= from ? to - from : to + ring->size - from;
}

static uint32_t *slot(struct controller *controller, uint64_t page, uint32_t doorbell, bool write)
{
    if (!controller->epoch.has_shadows)
        return NULL;
    return controller->bus->reach(controller->bus, page + doorbell * sizeof(uint32_t), write);
}

static void store_slot(struct controller *controller, uint64_t page, uint32_t doorbell,
                       uint32_t value)
{
    uint32_t *place = slot(controller, page, doorbell, true);
    if (place)
        __atomic_store_n(place, value, __ATOMIC_RELAXED);
}

static void move_host_end(struct controller *controller, uint32_t doorbell, uint32_t value)
{
    struct ring *ring = ring_of(controller, doorbell);
    uint32_t filled = distance(ring, ring->head, ring->tail);
    bool in_ring = value < ring->size;
    if (in_ring && is_cq(doorbell) && distance(ring, ring->head, value) <= filled)
        ring->head = value;
    else if (in_ring && !is_cq(doorbell) && distance(ring, ring->head, value) >= filled)
        ring->tail = value;
    else
        event_raise(controller, NVME_AER_ERROR, NVME_AER_ERROR_INVALID_DB_VAL);
}

void doorbell_ring(struct controller *controller, uint32_t doorbell, uint32_t value)
{
    if (controller->epoch.state != READY)
        return;
    if (doorbell / 2 >= CONTROLLER_QUEUES || !ring_of(controller, doorbell)->size)
        event_raise(controller, NVME_AER_ERROR, NVME_AER_ERROR_INVALID_DB_REG);
    else if (!doorbell_poll(controller, doorbell) && !ring_of(controller, doorbell)->shadowed)
        move_host_end(controller, doorbell, bits(value, 15, 0));
}

bool doorbell_poll(struct controller *controller, uint32_t doorbell)
{
    struct ring *ring = ring_of(controller, doorbell);
    const uint32_t *shadow = slot(controller, controller->epoch.shadow_doorbells, doorbell, false);
    if (!shadow)
        return false;
    /* Acquire: the entries that the new value covers must not be read before it. */
    uint32_t value = __atomic_load_n(shadow, __ATOMIC_ACQUIRE);
    if (value == ring->shadow)
        return false;
    ring->shadow = value;
    ring->shadowed = true;
    move_host_end(controller, doorbell, value);
    return true;
}

void doorbell_adopt_shadow(struct controller *controller, uint32_t doorbell, bool new_queue)
{
    struct epoch *epoch = &controller->epoch;
    struct ring *ring = ring_of(controller, doorbell);
    if (!epoch->has_shadows || !ring->size)
        return;
    store_slot(controller, epoch->event_indexes, doorbell, host_end(ring, doorbell));
    if (new_queue)
        store_slot(controller, epoch->shadow_doorbells, doorbell, 0);

    /*
     * A shadow counts only once the host has written it: a queue may have been used before it had
     * one. Linux never writes those of the admin queues, so whatever they hold means nothing.
     */
    const uint32_t *shadow = slot(controller, epoch->shadow_doorbells, doorbell, false);
    ring->shadowed = false;
    ring->shadow = shadow && doorbell / 2 == 0 ? __atomic_load_n(shadow, __ATOMIC_RELAXED) : 0;
}

bool doorbell_arm(struct controller *controller, uint32_t doorbell)
{
    store_slot(controller, controller->epoch.event_indexes, doorbell,
               host_end(ring_of(controller, doorbell), doorbell));
    /*
     * The host stores its shadow and then loads our index; we do the reverse. Without a fence on
     * each side both could see the old value, and we would sleep on a command.
     */
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    return doorbell_poll(controller, doorbell);
}
