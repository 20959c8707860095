/* Flexible Data Placement. The rows of the tables that lead here are marked `needs_handles`. */
#pragma once

#include "host_if/nvme/commands.h"

/* The placement handle of a Write or Write Zeroes. */
uint16_t fdp_decode(const struct controller *controller, const struct task *task,
                    struct ssd_request *request);

command_fn io_management_receive, io_management_send, admin_directive_receive, admin_directive_send;

command_fn fdp_set_mode, fdp_set_events;
uint16_t fdp_get_mode(struct controller *controller, struct task *task, bool current);
uint16_t fdp_get_events(struct controller *controller, struct task *task, bool current);

/* The log pages, each into FDP_LOG_BYTES of zeros. */
enum { FDP_LOG_BYTES = 4096 };
void fill_fdp_configurations(struct controller *controller, void *bytes);
void fill_fdp_usage(struct controller *controller, void *bytes);
void fill_fdp_statistics(struct controller *controller, void *bytes);
void fill_fdp_events(struct controller *controller, void *bytes);
