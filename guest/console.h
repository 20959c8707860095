/* Finds out from what QEMU and the guest's kernel have said why a boot failed. */
#pragma once

#include "guest/guest.h"

/* Adds to `error`, or puts a better one in its place. `log` is the file of their messages. */
void console_explain(int log, const struct guest_options *options, bool has_shown_life,
                     struct error *error);
