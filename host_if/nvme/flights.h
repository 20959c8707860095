/* Commands that have been carried out, and whose completions are not yet posted. */
#pragma once

#include "host_if/nvme/state.h"

void flight_schedule(struct controller *controller, struct flight flight, uint64_t at);
struct completion_queue *flight_cq(struct controller *controller, uint32_t index);
/* It is due, and joins the line for its completion queue. */
void flight_wait_for_room(struct controller *controller, uint32_t index);
void flight_release(struct controller *controller, uint32_t index);

/* Ends a queue's commands in flight now, with `status`. */
void flights_fail(struct controller *controller, uint16_t sq, uint16_t status);
/* Forgets a queue's commands in flight. */
void flights_drop(struct controller *controller, uint16_t sq);
