/* The Zoned Namespace Command Set. */
#pragma once

#include "host_if/nvme/commands.h"

static inline bool is_zoned(const struct controller *controller)
{
    return ssd_sizes(controller->ssd)->zones.count;
}

/* Fills OPCODES entries: the NVM set without deallocation, and the commands for zones. */
void zns_compose_opcodes(struct opcode *opcodes);

void zns_describe_namespace(const struct controller *controller, struct nvme_zns_id_ns *out);
/* The Changed Zone List log page, into zeros. */
void fill_changed_zones(struct controller *controller, void *bytes);
