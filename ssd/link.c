#include "ssd/link.h"

enum { OUTBOUND_BOOKINGS = 1 << 18 };

void link_init(struct host_link *link, struct arena *arena, const struct config *config)
{
    *link = (struct host_link){.config = config_values(config, &host_section)};
    timeline_init(&link->outbound, arena, OUTBOUND_BOOKINGS, 1);
}

uint64_t link_accept_command(struct host_link *link, enum ssd_operation operation, bool occupies,
                             uint64_t now)
{
    const struct host_config *config = link->config;
    bool changes = operation != SSD_READ && operation != SSD_FLUSH;
    uint64_t time = changes && config->write_command_time != SETTING_AUTO
                        ? config->write_command_time
                        : config->command_time;
    link->controller_free_at = max_u64(now, link->controller_free_at) + (occupies ? time : 0);
    return link->controller_free_at +
           (operation == SSD_READ ? config->read_delay : config->write_delay);
}

uint64_t link_receive(struct host_link *link, uint64_t bytes, uint64_t at)
{
    link->inbound_free_at =
        max_u64(at, link->inbound_free_at) + transfer_time(bytes, link->config->link_rate);
    return link->inbound_free_at;
}

uint64_t link_send(struct host_link *link, uint64_t bytes, uint64_t now, uint64_t at)
{
    uint64_t length = transfer_time(bytes, link->config->link_rate);
    if (length == 0)
        return at;
    timeline_forget(&link->outbound, now);
    return timeline_book(&link->outbound, at, length);
}
