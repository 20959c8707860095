#include "host_if/nvme/interrupts.h"

void interrupt_owe(struct controller *controller, uint16_t number, uint64_t now)
{
    struct vector *vector = &controller->epoch.vectors[number];
    if (vector->owed++ == 0) {
        vector->owed_since = now;
        controller->epoch.vectors_owed++;
    }
}

static uint64_t interrupt_due(const struct controller *controller, uint16_t number)
{
    const struct vector *vector = &controller->epoch.vectors[number];
    uint32_t coalescing = controller->epoch.features.coalescing;
    if (!vector->owed)
        return NEVER;
    if (number == 0 || vector->uncoalesced || vector->owed > bits(coalescing, 7, 0))
        return 0;
    return vector->owed_since + bits(coalescing, 15, 8) * 100 * MICROSECOND;
}

void interrupts_send(struct controller *controller, uint64_t now)
{
    struct epoch *epoch = &controller->epoch;
    for (uint16_t number = 0; number < CONTROLLER_VECTORS && epoch->vectors_owed; number++) {
        if (interrupt_due(controller, number) > now)
            continue;
        epoch->vectors[number].owed = 0;
        epoch->vectors_owed--;
        controller->bus->interrupt(controller->bus, number);
    }
}

uint64_t interrupts_deadline(const struct controller *controller)
{
    uint64_t deadline = NEVER;
    for (uint16_t number = 0; number < CONTROLLER_VECTORS && controller->epoch.vectors_owed;
         number++)
        deadline = min_u64(deadline, interrupt_due(controller, number));
    return deadline;
}
