/* Serves a drive on a socket, against the wall clock. */
#pragma once

#include "host_if/nvme/controller.h"

/*
 * The drive's time starts now, and `path` exists once this returns. The caller ignores SIGPIPE, has
 * blocked the signals that it waits for, and makes the other two calls from the same thread.
 */
struct server *server_open(const char *path, const struct controller_setup *setup,
                           struct error *error);
/* Serves until `stop_fd` is readable. */
bool server_run(struct server *server, int stop_fd, struct error *error);
/* Removes the socket. The drive stays open. */
void server_close(struct server *server);
