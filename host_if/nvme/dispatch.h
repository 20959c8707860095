/* Finds the function for a command, and logs its failure. */
#pragma once

#include "host_if/nvme/commands.h"

/* Runs the command and puts its completion in flight. */
void command_execute(struct controller *controller, struct task *task);
