#include "host_if/nvme/delay.h"

/* Fewer may all have met one hiccup of the host. */
enum { TELLING_COMMANDS = 20000 };

double delay_share(const struct controller *controller)
{
    static const enum ssd_operation timed[] = {SSD_READ, SSD_WRITE, SSD_FLUSH};
    double modelled = 0;
    for (size_t i = 0; i < COUNT_OF(timed); i++)
        modelled += (double)ssd_latencies(controller->ssd, timed[i])->sum;
    return modelled > 0 ? (double)(controller->lateness.sum + controller->unfetched) / modelled : 0;
}

void delay_check(struct controller *controller)
{
    uint64_t batches = controller->lateness.count / TELLING_COMMANDS;
    if (batches == controller->delay_checks)
        return;
    controller->delay_checks = batches;
    double share = delay_share(controller);
    if (share <= VENDOR_TOLERABLE_DELAY || controller->told_of_delay ||
        !controller->observer.fell_behind)
        return;
    controller->told_of_delay = true;
    controller->observer.fell_behind(controller->observer.context, share);
}
